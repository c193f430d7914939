//go:build unix

package hostdir

import (
	"errors"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/xattr"
)

// fileID tells the host's files apart, on a file system that is trusted.
type fileID struct{ device, inode uint64 }

func idOf(stat *unix.Stat_t) fileID {
	return fileID{device: uint64(stat.Dev), inode: stat.Ino} //nolint:unconvert // not on every system
}

func timeOf(t unix.Timespec) tree.Time {
	sec, nsec := t.Unix()
	return tree.Time{Sec: sec, Nsec: uint32(nsec)}
}

// scanned is a name in a host directory, and what a scanner found out about it.
type scanned struct {
	dir    *hostDir
	name   string
	as     string   // its name in the tree
	listed *hostDir // if it is a directory

	id       fileID
	meta     tree.Inode
	xattrs   []xattr.Attr
	ctime    tree.Time
	names    uint64 // its link count
	hasHoles bool
	err      error
}

// linked reports whether the entry has other names too.
func (e *scanned) linked() bool { return e.names > 1 && e.listed == nil }

// trusted reports whether the entry's inode number and size can be taken at their word. An entry on
// another device than its directory may be a mount of any kind.
func (e *scanned) trusted() bool { return e.dir.kind == ordinary && e.id.device == e.dir.id.device }

type scanBatch struct {
	entries []scanned
	done    sync.WaitGroup
	took    time.Duration
}

// scanner fetches metadata. Each goroutine has its own.
type scanner struct {
	xattrReader
	target [linux.MaxPath + 1]byte
}

func (s *scanner) scanTimed(batch *scanBatch) {
	start := time.Now()
	s.scan(batch)
	batch.took = time.Since(start)
}

// scan fills in a batch's entries. It has one directory open at a time.
func (s *scanner) scan(batch *scanBatch) {
	for rest := batch.entries; len(rest) > 0; {
		dir := rest[0].dir
		fd, err := dir.reopen()
		for ; len(rest) > 0 && rest[0].dir == dir; rest = rest[1:] {
			rest[0].err = err
			if err == nil {
				rest[0].err = s.scanEntry(fd, &rest[0])
			}
		}
		if err == nil {
			closeFD(fd)
		}
	}
}

func (s *scanner) scanEntry(dirFD int, e *scanned) error {
	var stat unix.Stat_t
	err := retry(func() error { return unix.Fstatat(dirFD, e.name, &stat, unix.AT_SYMLINK_NOFOLLOW) })
	if err != nil {
		return e.dir.failure("stat", e.name, err)
	}
	e.id, e.ctime, e.names = idOf(&stat), timeOf(stat.Ctim), uint64(stat.Nlink) //nolint:unconvert // not on every system
	e.meta = tree.Inode{Mode: tree.Mode(stat.Mode), UID: stat.Uid, GID: stat.Gid, Mtime: timeOf(stat.Mtim)}
	switch e.meta.Mode.Type() {
	case tree.Regular:
		// Blocks kept past the end, or for xattrs, can hide a small hole, which is then read.
		e.meta.Size, e.hasHoles = stat.Size, stat.Blocks*512 < stat.Size
	case tree.Symlink:
		err = s.readTarget(dirFD, e)
	case tree.CharDevice, tree.BlockDevice:
		device := uint64(stat.Rdev) //nolint:unconvert // not on every system
		e.meta.Device, err = load.MakeDevice(uint64(unix.Major(device)), uint64(unix.Minor(device)))
	case tree.Directory, tree.FIFO, tree.Socket:
	default:
		err = load.ErrUnknownType
	}
	if err != nil {
		return e.dir.failure("read", e.name, err)
	}
	if e.xattrs, err = s.readXattrs(dirFD, e); err != nil {
		return e.dir.failure("read xattrs of", e.name, err)
	}
	return nil
}

func (s *scanner) readTarget(dirFD int, e *scanned) error {
	var length int
	err := retry(func() (err error) {
		length, err = unix.Readlinkat(dirFD, e.name, s.target[:])
		return err
	})
	if errors.Is(err, unix.EINVAL) {
		return content.ErrChanged
	} else if err != nil {
		return err
	}
	e.meta.SetTarget(string(s.target[:length]))
	return linux.CheckTarget(e.meta.Target())
}
