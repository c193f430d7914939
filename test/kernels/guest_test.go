//go:build matrix && linux

package kernels

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/test/imagetest"
)

const (
	planFile   = "plan"
	mountPoint = "/mnt"
	// verdict is the guest's last line if all went well.
	verdict = "the guest passed all %d tasks"
)

// A plan is what the host tells the guest.
type plan struct {
	Modules []string
	Want    imagetest.Snapshot
	Tasks   []task
}

// A region is a range of the disk.
type region struct{ Offset, Size int64 }

// A task is one image to read.
type task struct {
	Name, Format string
	Image        region
	// Unreadable expects the mount or some read to fail.
	Unreadable bool

	// Table, if set, puts dm-verity under the mount. Tree is a separate tree.
	Table string
	Tree  region
	// GivesEIO, if set, is a file that must fail in that way.
	GivesEIO string
	// Script, if set, runs with the image as its root.
	Script string
}

func TestMain(m *testing.M) {
	if os.Getpid() != 1 {
		imagetest.Main(m)
	}
	m.Run()
	panic(unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF))
}

func TestGuest(t *testing.T) {
	if os.Getpid() != 1 {
		t.Skip("runs under qemu")
	}
	p := startGuest(t)
	for _, task := range p.Tasks {
		t.Run(task.Name, func(t *testing.T) { task.run(t, p.Want) })
	}
	if !t.Failed() {
		fmt.Printf(verdict+"\n", len(p.Tasks))
	}
}

func startGuest(t *testing.T) (p plan) {
	must(t, errors.Join(os.MkdirAll("/dev", 0o755), os.Mkdir(mountPoint, 0o755), unix.Mount("none", "/dev", "devtmpfs", 0, "")))
	file, err := os.Open("/" + planFile)
	must(t, err)
	defer file.Close()
	must(t, gob.NewDecoder(file).Decode(&p))
	for _, name := range p.Modules {
		if err := unix.InitModule(readFile(t, "/"+name), ""); err != nil {
			t.Fatalf("loading %s: %v", name, err)
		}
	}
	return p
}

func (k task) run(t *testing.T, want imagetest.Snapshot) {
	device := partition(t, 1, k.Image)
	if k.Tree.Size > 0 {
		k.Table = strings.Replace(k.Table, "HASH_DEVICE", partition(t, 2, k.Tree), 1)
	}
	if k.Table != "" {
		device = mapDevice(t, strings.ReplaceAll(k.Table, "DATA_DEVICE", device))
	}
	err := unix.Mount(device, mountPoint, k.Format, unix.MS_RDONLY, "")
	if err != nil && k.Unreadable {
		return
	}
	must(t, err)
	defer func() { must(t, unix.Unmount(mountPoint, unix.MNT_DETACH)) }()
	switch {
	case k.Unreadable:
		if readAll(mountPoint) == nil {
			t.Error("the kernel read all of it, and should have failed")
		}
	case k.GivesEIO != "":
		if _, err := os.ReadFile(mountPoint + k.GivesEIO); !errors.Is(err, unix.EIO) {
			t.Errorf("reading %s: got %v, want EIO", k.GivesEIO, err)
		}
	case k.Script != "":
		runInSystem(t, k.Script)
	default:
		imagetest.Check(t, mountPoint, want, imagetest.Options{SquashFS: k.Format == "squashfs"})
		imagetest.CheckAllocation(t, mountPoint, want)
	}
}

func readAll(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			_, err = os.ReadFile(path)
		}
		return err
	})
}

// partition makes a device of a region until the test ends. It needs no partition table.
func partition(t *testing.T, number int32, r region) string {
	control := func(operation int32) {
		whole, err := os.Open("/dev/vda")
		must(t, err)
		defer whole.Close()
		part := unix.BlkpgPartition{Start: r.Offset, Length: r.Size, Pno: number}
		request := unix.BlkpgIoctlArg{Op: operation, Datalen: int32(unsafe.Sizeof(part)), Data: (*byte)(unsafe.Pointer(&part))}
		must(t, ioctl(whole, unix.BLKPG, unsafe.Pointer(&request)))
	}
	control(unix.BLKPG_ADD_PARTITION)
	t.Cleanup(func() { control(unix.BLKPG_DEL_PARTITION) })
	return fmt.Sprintf("/dev/vda%d", number)
}

func ioctl(file *os.File, request uintptr, argument unsafe.Pointer) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, file.Fd(), request, uintptr(argument)); errno != 0 {
		return fmt.Errorf("ioctl %#x on %s: %w", request, file.Name(), errno)
	}
	return nil
}
