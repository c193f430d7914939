//go:build unix && !linux

package source

import "github.com/mkimg/mkimg/xattr"

func widenPipe(uintptr) {}

type quickXattrs struct{}

func (*quickXattrs) read(int, string, func(string) bool) ([]xattr.Attr, bool) { return nil, false }
