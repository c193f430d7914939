// Package hostpath tells where a name of the host really lies.
package hostpath

import (
	"os"
	"path/filepath"
)

// Resolved returns path without symlinks, as far as it exists.
func Resolved(path string) string {
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	return path
}

// Below returns the path, such as "/a/b", that a name has in dir, or "" if it lies outside.
// Directories count by identity, so a symlink or a bind mount does not hide them.
func Below(dir, name string) string {
	top, err := os.Stat(dir)
	if err != nil {
		return ""
	}
	parent, base := filepath.Split(name)
	parent, err = filepath.Abs(Resolved(parent + "."))
	if err != nil {
		return ""
	}
	for parent, below := Resolved(parent), "/"+base; ; parent, below = filepath.Dir(parent), "/"+filepath.Base(parent)+below {
		if info, err := os.Stat(parent); err == nil && os.SameFile(info, top) {
			return below
		}
		if parent == filepath.Dir(parent) {
			return ""
		}
	}
}
