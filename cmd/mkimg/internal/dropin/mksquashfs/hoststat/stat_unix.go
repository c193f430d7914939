//go:build unix

package hoststat

import (
	"io/fs"
	"syscall"

	"github.com/mkimg/mkimg/common/tree"
)

//nolint:unconvert // the fields' types differ from system to system
func (s *Stat) addSystemFields(info fs.FileInfo) {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		s.ID = ID{uint64(stat.Dev), uint64(stat.Ino)}
		s.Mode, s.UID, s.GID = tree.Mode(stat.Mode), stat.Uid, stat.Gid
		s.Links, s.Blocks = uint64(stat.Nlink), int64(stat.Blocks)
	}
}
