package mount

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/internal/base/display"
)

// A Request is what a command line asks for.
type Request struct {
	Options
	Image, Dir string
	Offset     int64
	Foreground bool
	Debug      bool
	// NotifyPipe is a FIFO that gets "s" once the image is mounted, or "f" if that failed.
	NotifyPipe string

	Help, Version bool
}

// Usage is the help of squashfuse, squashfuse_ll and erofsfuse. Apptainer looks for "-o uid=" in it.
const Usage = `Usage: %s [OPTIONS] IMAGE MOUNTPOINT

Mounts an EROFS or SquashFS image through FUSE, as mkimg mount does.

    -f                       stay in the foreground
    -d, -o debug             print each request; implies -f
    -s, -o max_threads=N     decode one block at a time, or N
    -o offset=N, --offset=N  the image starts N bytes into the file
    -o subdir=PATH           mount only this directory of the image
    -o uid=N                 show N as the owner of every file
    -o gid=N                 show N as the group of every file
    -o allow_other           open the mount to all users
    -o default_permissions   enforce modes and ACLs
    -o notify_pipe=PATH      write s to this FIFO once mounted, or f on failure
    -o timeout=N             unmount after N idle seconds
    -o fsname=NAME           the source in the table of mounts
    -o subtype=NAME          the type there, after "fuse."
    -o noexec, nosuid, nodev, exec, suid, dev, context=LABEL: as for mount(8)
    -h, --help; -V, --version

Example:
    mkimg %[1]s -o offset=4096 root.img mnt
`

// ParseLibfuse reads the command line of squashfuse, squashfuse_ll or erofsfuse.
func ParseLibfuse(args []string) (r Request, err error) {
	var operands []string
	for i := 0; i < len(args) && err == nil; i++ {
		switch word := args[i]; {
		case word == "--":
			operands, i = append(operands, args[i+1:]...), len(args)
		case !strings.HasPrefix(word, "-"):
			operands = append(operands, word)
		case word == "-o" && i+1 < len(args):
			i++
			err = r.SetOptions(args[i])
		default:
			err = r.setFlag(word)
		}
	}
	switch {
	case err != nil || r.Help || r.Version:
	case len(operands) != 2:
		err = errors.New("it takes an image and a mount point")
	default:
		r.Image, r.Dir = operands[0], operands[1]
	}
	return r, err
}

func (r *Request) setFlag(word string) (err error) {
	switch name, value, _ := strings.Cut(word, "="); {
	case word == "-f":
		r.Foreground = true
	case word == "-d":
		r.Debug = true
	case word == "-s":
		r.Workers = 1
	case word == "-h" || word == "--help":
		r.Help = true
	case word == "-V" || word == "--version":
		r.Version = true
	case word == "-o":
		return errors.New("-o needs a value")
	case strings.HasPrefix(word, "-o"):
		return r.SetOptions(word[2:])
	case name == "--offset":
		return r.SetOptions("offset=" + value)
	case name == "--dbglevel":
		const debugLevel = 7 // erofs-utils prints each request from here on
		level, err := strconv.Atoi(value)
		r.Debug = r.Debug || level >= debugLevel
		return err
	case name == "--device":
		return errors.New("--device is not supported; append the devices to the image: cat IMAGE DEVICE... > whole")
	default:
		return fmt.Errorf("unknown option %s", word)
	}
	return nil
}

// passedOn are the options that go to the kernel as they are.
var passedOn = []string{"exec", "noexec", "suid", "nosuid", "dev", "nodev", "context", "fscontext", "defcontext", "rootcontext"}

// alreadyTrue are those that ask for nothing more of a read-only mount whose files never change.
// mount(8) passes rw to a helper by default.
var alreadyTrue = []string{
	"", "ro", "rw", "defaults", "nonempty", "use_ino", "kernel_cache", "auto_cache", "entry_timeout", "attr_timeout", "negative_timeout",
	"atime", "noatime", "relatime", "nodiratime", "strictatime", "sync", "async", "dirsync", "clone_fd", "max_idle_threads",
}

// SetOptions takes the value of -o: options with commas between.
func (r *Request) SetOptions(list string) error {
	for option := range strings.SplitSeq(list, ",") {
		if err := r.setOption(option); err != nil {
			return fmt.Errorf("-o %s: %w", option, err)
		}
	}
	return nil
}

func (r *Request) setOption(option string) (err error) {
	name, value, _ := strings.Cut(option, "=")
	number := func() uint32 {
		n, parseErr := strconv.ParseUint(value, 10, 32)
		if parseErr != nil || n == math.MaxUint32 {
			err = errors.New("the value is not a number below 4294967295")
		}
		return uint32(n)
	}
	switch name {
	case "offset":
		r.Offset, err = display.ParseSize(value)
	case "uid":
		r.UID = new(number())
	case "gid":
		r.GID = new(number())
	case "timeout":
		r.IdleTimeout = time.Duration(number()) * time.Second
	case "max_threads":
		r.Workers = int(min(number(), math.MaxInt16))
	case "subdir":
		r.Subdirectory = value
	case "notify_pipe":
		r.NotifyPipe = value
	case "fsname":
		r.Source = value
	case "subtype":
		r.Type = value
	case "allow_other":
		r.AllowOther = true
	case "default_permissions":
		r.CheckPermissions = true
	case "debug":
		r.Debug = true
	default:
		if slices.Contains(passedOn, name) {
			r.Kernel = append(r.Kernel, option)
		} else if !slices.Contains(alreadyTrue, name) {
			return errors.New("the option is not supported")
		}
	}
	return err
}
