package imagetest

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const inNamespace = "MKIMG_TEST_NAMESPACE"

// EnterNamespace starts the test binary again in a private mount namespace, if it may. It is for a
// TestMain that cannot call Main.
func EnterNamespace() {
	isTestFlag := func(arg string) bool { return strings.HasPrefix(arg, "-test.") }
	isTest := strings.HasSuffix(os.Args[0], ".test") || slices.ContainsFunc(os.Args, isTestFlag)
	self, err := os.Executable()
	if err != nil || !isTest || os.Getenv(inNamespace) != "" {
		return
	}
	// Only this thread enters the namespace, and exec makes it the whole process.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if unix.Unshare(unix.CLONE_NEWNS) == nil && unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "") == nil {
		panic(syscall.Exec(self, os.Args, append(os.Environ(), inNamespace+"=1")))
	}
}

var kernelLack = sync.OnceValue(func() string {
	if os.Getenv(inNamespace) == "" {
		return "a private mount namespace, from root and imagetest.Main"
	}
	if unix.Access("/dev/loop-control", unix.W_OK) != nil {
		return "loop devices"
	}
	for _, format := range []string{"erofs", "squashfs"} {
		// This mount fails in any case, but it loads the module.
		if err := unix.Mount("/dev/null", os.TempDir(), format, unix.MS_RDONLY, ""); errors.Is(err, unix.ENODEV) || errors.Is(err, unix.EPERM) {
			return "a kernel that mounts " + format
		}
	}
	return ""
})

// RequireKernel is for tests that mount.
func RequireKernel(t testing.TB) {
	t.Helper()
	if lack := kernelLack(); lack != "" {
		Missing(t, lack)
	}
}

// Tmpfs returns a directory on a new tmpfs, which holds larger xattrs than most disks. options
// are tmpfs's, such as "size=1m".
func Tmpfs(t testing.TB, options string) string {
	t.Helper()
	RequireKernel(t)
	dir := t.TempDir()
	must(t, unix.Mount("tmpfs", dir, "tmpfs", 0, options))
	t.Cleanup(func() { must(t, unmount(dir)) })
	return dir
}

func unmount(dir string) error { return unix.Unmount(dir, unix.MNT_DETACH) }

func isSquashFS(dir string) bool {
	var stat unix.Statfs_t
	return unix.Statfs(dir, &stat) == nil && stat.Type == unix.SQUASHFS_MAGIC
}

func dropCache(file *os.File) error {
	fd := int(file.Fd())
	return errors.Join(unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED), unix.Fadvise(fd, 0, 0, unix.FADV_RANDOM))
}

// lstat returns an entry without its data, and what tells its inode from others.
func lstat(path string) (e Entry, id [2]uint64, err error) {
	var stat unix.Stat_t
	if err := unix.Lstat(path, &stat); err != nil {
		return e, id, &os.PathError{Op: "lstat", Path: path, Err: err}
	}
	e = Entry{Mode: stat.Mode, UID: stat.Uid, GID: stat.Gid, Nlink: uint32(stat.Nlink)} //nolint:unconvert // not on every processor
	e.Sec, e.Nsec = stat.Mtim.Unix()
	switch e.Type() {
	case Regular:
		e.Size = stat.Size
	case Symlink:
		if e.Target, err = os.Readlink(path); err == nil && int64(len(e.Target)) != stat.Size {
			err = fmt.Errorf("%q has the size %d and a target of %d bytes", path, stat.Size, len(e.Target))
		}
	case CharDevice, BlockDevice:
		e.Major, e.Minor = unix.Major(stat.Rdev), unix.Minor(stat.Rdev)
	}
	if err == nil {
		e.Xattrs, err = readXattrs(path)
	}
	return e, [2]uint64{stat.Dev, stat.Ino}, err
}

var xattrBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// readXattrs asks for every listed xattr by name, so that the kernel goes through an image's name
// filter. It also asks for a few that are not listed.
func readXattrs(path string) (map[string]string, error) {
	pooled := xattrBuffers.Get().(*[64 << 10]byte)
	defer xattrBuffers.Put(pooled)
	// The kernel clears as much memory as it is offered, so a small buffer is tried first.
	ask := func(call func([]byte) (int, error)) (string, error) {
		n, err := call(pooled[:256])
		if errors.Is(err, unix.ERANGE) {
			n, err = call(pooled[:])
		}
		if errors.Is(err, unix.ENOTSUP) {
			err = unix.ENODATA
		}
		return string(pooled[:max(n, 0)]), err
	}
	list, err := ask(func(p []byte) (int, error) { return unix.Llistxattr(path, p) })
	if err != nil && !errors.Is(err, unix.ENODATA) {
		return nil, &os.PathError{Op: "listxattr", Path: path, Err: err}
	}
	listed := strings.FieldsFunc(list, func(r rune) bool { return r == 0 })
	xattrs := make(map[string]string)
	for i, name := range append(listed, selinuxName, capabilityName, accessACLName) {
		_, seen := xattrs[name]
		isListed := i < len(listed)
		if seen && !isListed {
			continue
		}
		value, err := ask(func(p []byte) (int, error) { return unix.Lgetxattr(path, name, p) })
		switch {
		case seen:
			xattrs[name] = "(listed twice)"
		case errors.Is(err, unix.ENODATA) && isListed:
			xattrs[name] = Hidden
		case errors.Is(err, unix.ENODATA):
		case err != nil:
			return nil, &os.PathError{Op: "getxattr " + name, Path: path, Err: err}
		case isListed:
			xattrs[name] = value
		case name != selinuxName: // a host with SELinux makes up labels
			xattrs[name] = "(not listed) " + value
		}
	}
	return xattrs, nil
}

func makeSpecial(path string, e *Entry) error {
	return unix.Mknod(path, e.Mode, int(unix.Mkdev(e.Major, e.Minor)))
}

// setMetadata sets the owner first, because that clears setuid bits and capabilities.
func setMetadata(path string, e *Entry) error {
	err := unix.Lchown(path, int(e.UID), int(e.GID))
	if e.Type() != Symlink {
		err = errors.Join(err, unix.Chmod(path, e.Mode&0o7777))
	}
	for name, value := range e.Xattrs {
		err = errors.Join(err, unix.Lsetxattr(path, name, []byte(value), 0))
	}
	mtime, timeErr := unix.TimeToTimespec(e.mtime())
	return errors.Join(err, timeErr, unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{mtime, mtime}, unix.AT_SYMLINK_NOFOLLOW))
}
