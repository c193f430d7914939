//go:build unix && !linux

package hostdir

import "github.com/mkimg/mkimg/xattr"

type quickXattrs struct{}

func (*quickXattrs) read(int, string, func(string) bool) ([]xattr.Attr, bool) { return nil, false }
