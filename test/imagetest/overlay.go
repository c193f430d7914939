package imagetest

import (
	"slices"
	"strings"
	"testing"
)

// MountLayers mounts images with overlayfs, lowest first. A lone one is mounted by itself, as
// containerd does.
func MountLayers(t testing.TB, images ...string) string {
	t.Helper()
	var dirs []string
	for _, image := range slices.Backward(images) {
		dirs = append(dirs, Mount(t, image))
	}
	if len(dirs) == 1 {
		return dirs[0]
	}
	merged := t.TempDir()
	// Without xino, files of different layers can have one inode number.
	Run(t, "mount", "-t", "overlay", "-o", "xino=on,lowerdir="+strings.Join(dirs, ":"), "overlay", merged)
	t.Cleanup(func() { Run(t, "umount", merged) })
	return merged
}

// CheckOverlay is Check for a mount of overlayfs, which gives a merged directory the link count 1.
func CheckOverlay(t testing.TB, dir string, want Snapshot, options Options) {
	t.Helper()
	got := Take(t, dir)
	for path, entry := range got {
		if entry.Type() == Directory && entry.Nlink == 1 {
			entry.Nlink = want[path].Nlink
			got[path] = entry
		}
	}
	Equal(t, want, got, options)
}
