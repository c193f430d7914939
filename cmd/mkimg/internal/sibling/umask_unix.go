//go:build unix

package sibling

import (
	"syscall"

	"github.com/mkimg/mkimg/common/tree"
)

// Umask returns the process's. It can be read only by setting it, so no file may be made meanwhile.
func Umask() tree.Mode {
	mask := syscall.Umask(0o077)
	syscall.Umask(mask)
	return tree.Mode(mask)
}
