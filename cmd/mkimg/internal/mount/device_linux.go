package mount

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const fuseDevice = "/dev/fuse"

// attach mounts at dir, and returns the descriptor on which the kernel sends its requests. It uses
// the system call if it may, as root or in a user namespace, and else the setuid program fusermount3.
func attach(dir string, o Options) (fd int, err error) {
	fd, err = unix.Open(fuseDevice, unix.O_RDWR|unix.O_CLOEXEC, 0)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return -1, fmt.Errorf("%s: %w; install the package fuse3, or have root give the device its usual mode, 0666", fuseDevice, err)
	case err != nil:
		return -1, fmt.Errorf("%s: %w; install the package fuse3 and run modprobe fuse, or start the container with --device %[1]s", fuseDevice, err)
	}
	err = mountDirectly(fd, dir, o)
	if err == nil {
		return fd, nil
	}
	_ = unix.Close(fd) // nothing went through it
	if errors.Is(err, fs.ErrPermission) {
		return mountByHelper(dir, o)
	}
	return -1, err
}

// kernelOptions are those that both ways of mounting take.
func kernelOptions(o Options) []string {
	options := slices.Concat([]string{"ro", "nosuid", "nodev", fmt.Sprint("max_read=", largestRead)}, o.Kernel)
	if o.AllowOther {
		options = append(options, "allow_other")
	}
	if o.CheckPermissions {
		options = append(options, "default_permissions")
	}
	return options
}

// flagOptions are the options that mount(2) takes as flags: set with "no" before them, and else clear.
var flagOptions = map[string]uintptr{"suid": unix.MS_NOSUID, "dev": unix.MS_NODEV, "exec": unix.MS_NOEXEC}

func mountDirectly(fd int, dir string, o Options) error {
	flags := uintptr(unix.MS_RDONLY)
	data := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d", fd, unix.S_IFDIR, os.Geteuid(), os.Getegid())
	for _, option := range kernelOptions(o) {
		switch name, negated := strings.CutPrefix(option, "no"); {
		case flagOptions[name] == 0:
			data += "," + option
		case negated:
			flags |= flagOptions[name]
		default:
			flags &^= flagOptions[name]
		}
	}
	return unix.Mount(cmp.Or(o.Source, o.Type), dir, "fuse."+o.Type, flags, data)
}

// mountByHelper gives fusermount3 a socket, over which it hands back the descriptor.
func mountByHelper(dir string, o Options) (int, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	ours, theirs := os.NewFile(uintptr(pair[0]), "socket"), os.NewFile(uintptr(pair[1]), "socket")
	defer ours.Close()
	defer theirs.Close()
	escape := strings.NewReplacer(`\`, `\\`, ",", `\,`).Replace
	options := append(kernelOptions(o), "fsname="+escape(cmp.Or(o.Source, o.Type)), "subtype="+escape(o.Type))
	if err := runHelper(theirs, "-o", strings.Join(options, ","), "--", dir); err != nil {
		return -1, err
	}
	control := make([]byte, unix.CmsgSpace(4))
	_, length, _, _, err := unix.Recvmsg(pair[0], make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC|unix.MSG_DONTWAIT)
	messages, _ := unix.ParseSocketControlMessage(control[:length])
	if err == nil && len(messages) == 1 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
			return fds[0], nil
		}
	}
	return -1, errors.New("fusermount3 handed over no descriptor")
}

// detach with evenIfBusy takes the mount out of the tree at once, though files are still open.
func detach(dir string, evenIfBusy bool) error {
	flags, flag := 0, "-u"
	if evenIfBusy {
		flags, flag = unix.MNT_DETACH, "-uz"
	}
	err := unix.Unmount(dir, flags)
	if errors.Is(err, fs.ErrPermission) {
		return runHelper(nil, flag, "--", dir)
	}
	return err
}

var helpers = []string{"fusermount3", "fusermount"}

func runHelper(socket *os.File, args ...string) error {
	for _, name := range helpers {
		for _, candidate := range []string{name, "/bin/" + name} { // a mount helper may have no PATH
			path, err := exec.LookPath(candidate)
			if err != nil {
				continue
			}
			helper := exec.Command(path, args...)
			if socket != nil {
				helper.ExtraFiles, helper.Env = []*os.File{socket}, append(os.Environ(), "_FUSE_COMMFD=3")
			}
			if said, err := helper.CombinedOutput(); err != nil {
				return fmt.Errorf("%s (%w)", bytes.TrimSpace(said), err)
			}
			return nil
		}
	}
	return errors.New("without root this needs the program fusermount3; install the package fuse3")
}
