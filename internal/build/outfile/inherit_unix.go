//go:build unix

package outfile

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// inherit gives file all that decides who may read old, which is at path. An error starts with
// what could not be given.
func inherit(file *os.File, path string, old fs.FileInfo) error {
	ownerErr := inheritOwner(file, old)
	// With an ACL the group's bits are its mask, so they must not come first: the group would get them.
	xattrErr := inheritXattrs(file, path)
	mode := old.Mode().Perm()
	if ownerErr != nil || xattrErr != nil {
		mode &^= 0o070 &^ (mode << 3) // the bits would now speak of other people
	}
	_ = file.Chmod(mode) // not every file system has modes
	return cmp.Or(ownerErr, xattrErr)
}

func inheritOwner(file *os.File, old fs.FileInfo) error {
	info, err := file.Stat()
	if err != nil {
		return fmt.Errorf("owner: %w", cause(err))
	}
	has, want := info.Sys().(*syscall.Stat_t), old.Sys().(*syscall.Stat_t)
	if has.Uid == want.Uid && has.Gid == want.Gid {
		return nil
	}
	if err := file.Chown(int(want.Uid), int(want.Gid)); err != nil {
		return fmt.Errorf("owner %d:%d: %w", want.Uid, want.Gid, cause(err))
	}
	return nil
}

// sameDisk tells that two device nodes stand for one disk.
func sameDisk(a, b fs.FileInfo) bool {
	return a.Mode().Type() == fs.ModeDevice && b.Mode().Type() == fs.ModeDevice &&
		a.Sys().(*syscall.Stat_t).Rdev == b.Sys().(*syscall.Stat_t).Rdev
}
