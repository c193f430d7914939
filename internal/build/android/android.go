// Package android reads the tables from which Android's build takes the owner, mode and capabilities
// of each path. There are two kinds:
//
//   - the canned fs_config, a text file with a line for every path (canned.go);
//   - the binary rule tables fs_config_dirs and fs_config_files, which hold patterns (rules.go), and
//     behind them the defaults of Android itself (defaults.go).
//
// The answers are those of libcutils, which the tests ask too.
package android

import (
	"github.com/mkimg/mkimg/common/tree"
)

// Entry is what a table says of one path.
type Entry struct {
	Mode         tree.Mode // the twelve permission bits
	UID, GID     uint32
	Capabilities uint64 // bit n permits capability n
}

// A Table answers for the paths of an image that is mounted at mountPoint, such as "/system". Both
// start with a slash.
type Table interface {
	Lookup(mountPoint, path string, isDir bool) (Entry, error)
}
