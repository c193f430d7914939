//go:build unix

package hostdir

import (
	"io/fs"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/tree"
)

// hostDir is a directory that was listed.
type hostDir struct {
	root  *hostRoot
	path  string // below the root; "" for the root itself
	id    fileID
	kind  kind
	inode *tree.Inode // once it is in the tree
}

// read returns the directory's entries in byte order.
func (d *hostDir) read(host *Host) ([]fs.DirEntry, error) {
	fd, err := d.identify(host)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), d.root.path+d.path)
	defer file.Close()
	entries, err := file.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

// identify opens the directory for the first time, and notes what it is.
func (d *hostDir) identify(host *Host) (fd int, err error) {
	if fd, d.id, err = d.open(); err != nil {
		return 0, err
	}
	d.kind = host.kindOf(d.id.device, fd)
	return fd, nil
}

func (d *hostDir) open() (fd int, id fileID, err error) {
	if fd, err = d.root.open(d.path, unix.O_DIRECTORY); err != nil {
		return 0, id, d.failure("open", "", err)
	}
	var stat unix.Stat_t
	if err := retry(func() error { return unix.Fstat(fd, &stat) }); err != nil {
		closeFD(fd)
		return 0, id, d.failure("stat", "", err)
	}
	return fd, idOf(&stat), nil
}

// failure names an entry of the directory, or the directory itself.
func (d *hostDir) failure(op, name string, err error) error {
	path := d.root.path + d.path
	if name != "" && name != "." {
		path += "/" + name
	} else if path == "" {
		path = "/"
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// reopen opens the directory that was listed, or fails.
func (d *hostDir) reopen() (int, error) {
	fd, id, err := d.open()
	if err == nil && id != d.id {
		closeFD(fd)
		return 0, d.failure("open", "", content.ErrChanged)
	}
	return fd, err
}
