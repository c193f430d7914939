package mksquashfs

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// reach is how much of a path the image gets.
type reach uint8

const (
	notWanted reach = iota
	onTheWay        // to a source
	entryAlone
	withContents
)

// addWholePaths adds sources that keep the directories that lead to them, as in a tar. Each lies
// below a base, which is what the image leaves out of its path: "/", ".", or some number of "..".
// So the build reads the bases, and leaves out all that is not wanted.
func (h *hostTree) addWholePaths(names []string, recursive bool) error {
	h.wanted = make(map[string]reach)
	bases := make(map[string]string) // of each entry of the root
	for _, name := range names {
		base, imagePath := splitBase(name)
		base, err := realPath(base + "/.")
		if err != nil {
			return err
		}
		if !slices.Contains(h.grafts, graft{base, ""}) {
			h.grafts = append(h.grafts, graft{base, ""})
		}
		if err := h.want(base, imagePath); err != nil {
			return err
		}
		h.wanted[imagePath] = max(h.wanted[imagePath], entryAlone)
		if recursive {
			h.wanted[imagePath] = withContents
			h.tops = append(h.tops, filepath.Join(base, imagePath))
		}
		top, _, _ := strings.Cut(imagePath[1:], "/")
		bases[top] = base
	}
	for top, base := range bases {
		for _, g := range h.grafts {
			if _, err := os.Lstat(filepath.Join(g.host, top)); err == nil && g.host != base {
				return fmt.Errorf("both %s and %s have %q; give all sources as relative paths, or all as absolute ones", base, g.host, top)
			}
		}
	}
	return nil
}

func splitBase(name string) (base, imagePath string) {
	name, base = path.Clean(filepath.ToSlash(name)), "."
	if path.IsAbs(name) {
		return "/", name
	}
	for name == ".." || strings.HasPrefix(name, "../") {
		name, base = strings.TrimPrefix(name[2:], "/"), base+"/.."
	}
	return base, path.Join("/", name)
}

// want adds a path and the directories above it.
func (h *hostTree) want(base, imagePath string) error {
	for at := imagePath; at != "/"; at = path.Dir(at) {
		info, err := os.Lstat(filepath.Join(base, at))
		if err != nil {
			return err
		}
		if at != imagePath && !info.IsDir() {
			return fmt.Errorf("%s is a symlink on the way to a source; give the path that it leads to", filepath.Join(base, at))
		}
		if h.wanted[at] != notWanted {
			break
		}
		h.wanted[at] = onTheWay
	}
	return nil
}

func (h *hostTree) isWanted(imagePath string) bool {
	if h.wanted == nil || h.wanted[imagePath] != notWanted {
		return true
	}
	for imagePath != "/" {
		imagePath = path.Dir(imagePath)
		if h.wanted[imagePath] == withContents {
			return true
		}
	}
	return false
}

// dropDeadEnds removes the directories that only led to sources which are all left out.
func (h *hostTree) dropDeadEnds(dir *tree.Inode, dirPath string) {
	for _, entry := range slices.Clone(dir.Entries()) {
		imagePath := dirPath + "/" + entry.Name
		if reach := h.wanted[imagePath]; reach == onTheWay || reach == entryAlone {
			h.dropDeadEnds(entry.Inode, imagePath)
		}
		if h.wanted[imagePath] == onTheWay && len(entry.Inode.Entries()) == 0 {
			dir.RemoveChild(entry.Name)
		}
	}
}
