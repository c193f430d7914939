package build

import (
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/mkimg/mkimg/common/source"
)

// splitExisting parts a path into the nearest folder that is there, and the names below it that are not.
func splitExisting(dir string) (existing, missing string) {
	for existing = filepath.Clean(dir); existing != filepath.Dir(existing); existing = filepath.Dir(existing) {
		if _, err := os.Stat(existing); err == nil {
			break
		}
		missing = path.Join(filepath.Base(existing), missing)
	}
	return existing, missing
}

// takesIn tells whether the image would hold the path below in a folder of the host.
func (r *run) takesIn(folder, below string) bool {
	excludes := r.Rules.ExcludeFunc()
	return slices.ContainsFunc(source.PathsOf(folder, r.Sources...), func(inImage string) bool {
		return excludes == nil || !excludes(path.Join(inImage, below))
	})
}
