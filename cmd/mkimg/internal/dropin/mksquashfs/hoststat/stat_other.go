//go:build !unix

package hoststat

import "io/fs"

func (*Stat) addSystemFields(fs.FileInfo) {}
