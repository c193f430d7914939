package extract

import (
	"fmt"
	"os"

	"github.com/mkimg/mkimg/internal/base/hostpath"
)

// CheckSpares returns an error if WriteDirectory at dest would replace a file, such as the image
// itself, or the symlink that names it.
func (p *Plan) CheckSpares(dest, file string) error {
	if file == "" {
		return nil
	}
	for _, name := range []string{file, hostpath.Resolved(file)} {
		if inside := hostpath.Below(dest, name); inside != "" && p.Has(inside) {
			return fmt.Errorf("%s: the image's %s would replace this file; extract into another directory", name, inside)
		}
	}
	a, errA := os.Lstat(dest)
	b, errB := os.Stat(file)
	if errA == nil && errB == nil && !p.entries[0].node.IsDir() && os.SameFile(a, b) {
		return fmt.Errorf("%s would be replaced by a file from the image; extract to another name", file)
	}
	return nil
}
