//go:build !unix

package sibling

import "github.com/mkimg/mkimg/common/tree"

// Umask returns 0: this system has none.
func Umask() tree.Mode { return 0 }
