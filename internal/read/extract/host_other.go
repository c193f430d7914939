//go:build !linux

package extract

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	hostxattr "github.com/pkg/xattr"

	"github.com/mkimg/mkimg/common/tree"
)

// mostWorkers keeps the open files under the lowest usual limit, which is 256.
func mostWorkers() int { return 8 }

// folder is an open directory, in the tree at top. An os.Root refuses whatever leads out of it.
type folder struct{ root, top *os.Root }

func openFolder(path string) (folder, error) {
	root, err := os.OpenRoot(path)
	return folder{root, root}, err
}

func (d folder) open(name string) (folder, error) {
	root, err := d.root.OpenRoot(name)
	return folder{root, d.top}, err
}

func (d folder) close()           { _ = d.root.Close() } // nothing was written through it
func (d folder) self() attributes { return file{root: d.root, name: "."} }
func (d folder) dropACLs()        {}

// checkName refuses a name that the host would read as a path or a device.
func checkName(name string) error {
	if local, err := filepath.Localize(strings.ToValidUTF8(name, "_")); err != nil || local != filepath.Base(local) {
		return errors.New("the name is not allowed on " + runtime.GOOS)
	}
	return nil
}

func (d folder) mkdir(name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	return d.root.Mkdir(name, privateDirectory)
}

func (d folder) reuseDirectory(name string) bool {
	info, err := d.root.Lstat(name)
	if checkName(name) != nil || err != nil || !info.IsDir() {
		return false
	}
	_ = d.root.Chmod(name, info.Mode()|privateDirectory) // if it is needed and fails, so does what comes next
	return true
}

func (d folder) isSymlink(name string) bool {
	_, err := d.root.Readlink(name)
	return err == nil
}

func (d folder) remove(name string) error { return d.root.Remove(name) }

func (d folder) create(name string) (file, error) {
	if err := checkName(name); err != nil {
		return file{}, err
	}
	f, err := d.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, privateFile)
	return file{d.root, name, f}, err
}

func (d folder) symlink(target, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	err := d.root.Symlink(target, name)
	if err != nil && runtime.GOOS == "windows" && !errors.Is(err, fs.ErrExist) {
		return errors.ErrUnsupported // it takes a privilege that few accounts have
	}
	return err
}

func (d folder) mknod(string, tree.Mode, tree.Device) error { return errors.ErrUnsupported }

func (d folder) link(_ folder, origin, e *entry) error {
	if err := checkName(e.name); err != nil {
		return err
	}
	return d.top.Link(origin.path()[1:], e.path()[1:])
}

func (d folder) named(name string, _ func() string) attributes {
	return symlink{file{root: d.root, name: name}}
}

// file is a directory, or a regular file that is open for writing.
type file struct {
	root *os.Root
	name string
	data *os.File
}

func (f file) writeAt(p []byte, offset int64) error {
	_, err := f.data.WriteAt(p, offset)
	return err
}

func (f file) truncate(size int64) error   { return f.data.Truncate(size) }
func (f file) close() error                { return f.data.Close() }
func (f file) chown(uid, gid uint32) error { return f.root.Lchown(f.name, int(uid), int(gid)) }

func (f file) setXattr(name, value string) error {
	if !hostxattr.XATTR_SUPPORTED {
		return errors.ErrUnsupported
	}
	opened, err := f.root.Open(f.name)
	if err != nil {
		return err
	}
	defer opened.Close() //nolint:errcheck // nothing was written through it
	return hostxattr.FSet(opened, name, []byte(value))
}

func (f file) chmod(permissions tree.Mode) error {
	mode := fs.FileMode(permissions) & fs.ModePerm
	for bit, special := range map[tree.Mode]fs.FileMode{setuid: fs.ModeSetuid, setgid: fs.ModeSetgid, 0o1000: fs.ModeSticky} {
		if permissions&bit != 0 {
			mode |= special
		}
	}
	return f.root.Chmod(f.name, mode)
}

func (f file) setTime(t tree.Time) error {
	moment := time.Unix(t.Sec, int64(t.Nsec))
	return f.root.Chtimes(f.name, moment, moment)
}

// symlink has only an owner to set: the other calls would follow it.
type symlink struct{ file }

func (symlink) setXattr(string, string) error { return errors.ErrUnsupported }
func (symlink) setTime(tree.Time) error       { return errors.ErrUnsupported }
