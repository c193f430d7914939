package outfile

import (
	"errors"
	"io/fs"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// exclusiveDisk makes opening a mounted block device fail.
const exclusiveDisk = os.O_EXCL

// openUnnamed returns nil if the file system has no unnamed files, or if there is no /proc to
// link one through.
func openUnnamed(dir string, mode fs.FileMode) *os.File {
	file, err := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE, mode)
	if err != nil {
		return nil
	}
	if _, err := os.Stat(procPath(file)); err != nil {
		_ = file.Close() // it is empty
		return nil
	}
	return file
}

func procPath(file *os.File) string { return "/proc/self/fd/" + strconv.Itoa(int(file.Fd())) }

func linkUnnamed(file *os.File, path string) error {
	for {
		err := unix.Linkat(unix.AT_FDCWD, procPath(file), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW)
		if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// writeBehind lets the disk work during the build, so that the sync at the end finds little to do.
func (s *Scratch) writeBehind(end int64) {
	const step = 16 << 20
	end -= end % step
	if start := s.flushed.Load(); end > start && s.flushed.CompareAndSwap(start, end) {
		_ = unix.SyncFileRange(int(s.Fd()), start, end-start, unix.SYNC_FILE_RANGE_WRITE) // Sync reports errors
	}
}

// reserveRoom allocates the first size bytes of a file, where the file system can, and changes none.
func reserveRoom(file *os.File, size int64) error {
	err := unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size)
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, unix.EFBIG) {
		return err
	}
	return nil
}
