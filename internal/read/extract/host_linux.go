package extract

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// mostWorkers is how many workers the limit on open files allows.
func mostWorkers() int {
	const reserved, perWorker = 16, nearLevels + 20
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 1
	}
	return (int(min(limit.Cur, math.MaxInt32)) - reserved) / perWorker
}

// retry repeats a call that a signal has interrupted, as happens on FUSE and network file systems.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openAt(dir int, name string, flags int) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Openat(dir, name, flags|unix.O_CLOEXEC|unix.O_LARGEFILE, privateFile)
		return err
	})
	return fd, err
}

// folder is an open directory. It is a bare descriptor, since an os.File costs system calls.
type folder struct{ fd int }

func openFolder(path string) (folder, error) {
	fd, err := openAt(unix.AT_FDCWD, path, unix.O_DIRECTORY)
	if err != nil {
		return folder{}, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return folder{fd}, nil
}

func (d folder) open(name string) (folder, error) {
	fd, err := openAt(d.fd, name, unix.O_DIRECTORY|unix.O_NOFOLLOW)
	return folder{fd}, err
}

func (d folder) close()           { _ = unix.Close(d.fd) } // nothing was written through it
func (d folder) self() attributes { return file(d) }

// dropACLs removes those that a directory has not from the image, and would pass on.
func (d folder) dropACLs() {
	_ = unix.Fremovexattr(d.fd, xattr.DefaultACL) // most have none
	_ = unix.Fremovexattr(d.fd, xattr.AccessACL)
}

func (d folder) mkdir(name string) error {
	return retry(func() error { return unix.Mkdirat(d.fd, name, privateDirectory) })
}

// reuseDirectory reports whether name is a directory, and if so lets its owner change it.
func (d folder) reuseDirectory(name string) bool {
	mode, err := d.modeOf(name)
	if err != nil || mode.Type() != tree.Directory {
		return false
	}
	if mode &= tree.PermMask; mode&privateDirectory != privateDirectory {
		_ = namedFile{dir: d.fd, name: name}.chmod(mode | privateDirectory) // if it is needed and fails, so does what comes next
	}
	return true
}

func (d folder) isSymlink(name string) bool {
	mode, err := d.modeOf(name)
	return err == nil && mode.Type() == tree.Symlink
}

// modeOf follows no symlink.
func (d folder) modeOf(name string) (tree.Mode, error) {
	var stat unix.Stat_t
	err := retry(func() error { return unix.Fstatat(d.fd, name, &stat, unix.AT_SYMLINK_NOFOLLOW) })
	return tree.Mode(stat.Mode), err
}

// remove removes anything but a directory that holds something.
func (d folder) remove(name string) error {
	err := retry(func() error { return unix.Unlinkat(d.fd, name, 0) })
	if errors.Is(err, unix.EISDIR) {
		return retry(func() error { return unix.Unlinkat(d.fd, name, unix.AT_REMOVEDIR) })
	}
	return err
}

func (d folder) create(name string) (file, error) {
	fd, err := openAt(d.fd, name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL)
	return file{fd}, err
}

func (d folder) symlink(target, name string) error {
	return retry(func() error { return unix.Symlinkat(target, d.fd, name) })
}

func (d folder) mknod(name string, kind tree.Mode, device tree.Device) error {
	return retry(func() error { return unix.Mknodat(d.fd, name, uint32(kind|privateFile), int(device)) })
}

// link makes e a hard link to origin, which is in the directory from.
func (d folder) link(from folder, origin, e *entry) error {
	return retry(func() error { return unix.Linkat(from.fd, origin.name, d.fd, e.name, 0) })
}

func (d folder) named(name string, path func() string) attributes { return namedFile{d.fd, name, path} }

// file is an open file or directory.
type file struct{ fd int }

func (f file) writeAt(p []byte, offset int64) error {
	for len(p) > 0 {
		switch n, err := unix.Pwrite(f.fd, p, offset); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return err
		case n == 0:
			return io.ErrShortWrite
		default:
			p, offset = p[n:], offset+int64(n)
		}
	}
	return nil
}

func (f file) truncate(size int64) error {
	return retry(func() error { return unix.Ftruncate(f.fd, size) })
}

func (f file) close() error { return unix.Close(f.fd) }

func (f file) chown(uid, gid uint32) error {
	return retry(func() error { return unix.Fchown(f.fd, int(uid), int(gid)) })
}

func (f file) setXattr(name, value string) error {
	return retry(func() error { return unix.Fsetxattr(f.fd, name, []byte(value), 0) })
}

func (f file) chmod(permissions tree.Mode) error {
	return retry(func() error { return unix.Fchmod(f.fd, uint32(permissions)) })
}

func (f file) setTime(t tree.Time) error {
	return setTime(t,
		func(times *[2]unix.Timespec) error { return futimens(f.fd, times) },
		func(stat *unix.Stat_t) error { return unix.Fstat(f.fd, stat) })
}

// setTime reads back a time that some file systems cannot hold, since they store another in silence.
func setTime(t tree.Time, set func(*[2]unix.Timespec) error, get func(*unix.Stat_t) error) error {
	spec, err := unix.TimeToTimespec(time.Unix(t.Sec, int64(t.Nsec)))
	if err != nil {
		return err
	}
	times := [2]unix.Timespec{spec, spec}
	if err := retry(func() error { return set(&times) }); err != nil || 0 <= t.Sec && t.Sec <= math.MaxInt32 {
		return err
	}
	var stat unix.Stat_t
	if err := retry(func() error { return get(&stat) }); err != nil || stat.Mtim.Sec == spec.Sec {
		return err
	}
	return unix.ERANGE
}

// futimens is utimensat with no path, which the unix package cannot say.
func futimens(fd int, times *[2]unix.Timespec) error {
	if _, _, errno := unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(fd), 0, uintptr(unsafe.Pointer(times)), 0, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

// namedFile is one that cannot be opened, or not without an effect: a symlink, a device, a FIFO or a
// socket.
type namedFile struct {
	dir  int
	name string
	path func() string
}

func (f namedFile) chown(uid, gid uint32) error {
	return retry(func() error { return unix.Fchownat(f.dir, f.name, int(uid), int(gid), unix.AT_SYMLINK_NOFOLLOW) })
}

// setXattr reaches the directory's descriptor through /proc, or without /proc takes the whole path.
func (f namedFile) setXattr(name, value string) error {
	err := retry(func() error {
		return unix.Lsetxattr("/proc/self/fd/"+strconv.Itoa(f.dir)+"/"+f.name, name, []byte(value), 0)
	})
	if errors.Is(err, unix.ENOENT) {
		return retry(func() error { return unix.Lsetxattr(f.path(), name, []byte(value), 0) })
	}
	return err
}

// chmod is for what is known not to be a symlink. From Linux 6.6 on, the kernel makes sure.
func (f namedFile) chmod(permissions tree.Mode) error {
	err := retry(func() error { return unix.Fchmodat(f.dir, f.name, uint32(permissions), unix.AT_SYMLINK_NOFOLLOW) })
	if !refused(err) {
		return err
	}
	var stat unix.Stat_t
	if f.stat(&stat) != nil || stat.Mode&unix.S_IFMT == unix.S_IFLNK {
		return err
	}
	return retry(func() error { return unix.Fchmodat(f.dir, f.name, uint32(permissions), 0) })
}

func (f namedFile) stat(stat *unix.Stat_t) error {
	return unix.Fstatat(f.dir, f.name, stat, unix.AT_SYMLINK_NOFOLLOW)
}

func (f namedFile) setTime(t tree.Time) error {
	return setTime(t, func(times *[2]unix.Timespec) error {
		return unix.UtimesNanoAt(f.dir, f.name, times[:], unix.AT_SYMLINK_NOFOLLOW)
	}, f.stat)
}
