package bench

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sys/unix"
)

// evict drops one file from the page cache, which needs no privilege. A file on tmpfs stays.
func evict(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return evictFile(file)
}

func inMemory(path string) bool {
	info, err := os.Stat(path) // a device's node is on tmpfs, but not its bytes
	var stat unix.Statfs_t
	return err == nil && info.Mode().IsRegular() && unix.Statfs(path, &stat) == nil && stat.Type == unix.TMPFS_MAGIC
}

func evictFile(file *os.File) error {
	_ = file.Sync() // only clean pages go; a file system that cannot sync has no others
	return pathError("fadvise", file.Name(), unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
}

func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// onOwnThread calls work on a thread that ends with it, so that work may change the thread for good.
func onOwnThread(work func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != unix.Getpid() {
			done <- work() // the thread stays locked, so that it ends with this goroutine
			return
		}
		// The main thread never ends, so it is held here while another does the work.
		err := onOwnThread(work)
		runtime.UnlockOSThread()
		done <- err
	}()
	return <-done
}

// inOwnNamespace calls work on a thread that has its own mounts and working directory. Whatever is
// mounted there is seen by no one else, and ends with the thread, even if the process is killed.
func inOwnNamespace(work func() error) error {
	return onOwnThread(func() error {
		err := unix.Unshare(unix.CLONE_NEWNS)
		if err == nil {
			err = unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")
		}
		if err != nil {
			return fmt.Errorf("%w: a mount namespace: %w", errMountNeeds, err)
		}
		return work()
	})
}

// loopDevice is a read-only device over an image. The kernel frees it when it is closed.
type loopDevice struct{ device, image *os.File }

func attach(path string, offset int64) (_ *loopDevice, err error) {
	control, err := os.OpenFile("/dev/loop-control", os.O_RDWR, 0)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errMountNeeds, err)
	}
	defer control.Close()
	image, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Another program may take a device between the two steps.
	const attempts = 100
	for range attempts {
		var device *os.File
		device, err = attachToFree(control, image, offset)
		if err == nil {
			return &loopDevice{device, image}, nil
		} else if !errors.Is(err, unix.EBUSY) {
			break
		}
	}
	return nil, errors.Join(fmt.Errorf("%w: %w", errMountNeeds, err), image.Close())
}

func attachToFree(control, image *os.File, offset int64) (*os.File, error) {
	number, err := unix.IoctlRetInt(int(control.Fd()), unix.LOOP_CTL_GET_FREE)
	if err != nil {
		return nil, pathError("find a free device", control.Name(), err)
	}
	device, err := os.Open(fmt.Sprint("/dev/loop", number))
	if err != nil {
		return nil, err
	}
	config := unix.LoopConfig{
		Fd:   uint32(image.Fd()),
		Info: unix.LoopInfo64{Offset: uint64(offset), Flags: unix.LO_FLAGS_READ_ONLY | unix.LO_FLAGS_AUTOCLEAR},
	}
	if err := unix.IoctlLoopConfigure(int(device.Fd()), &config); err != nil {
		return nil, errors.Join(pathError("configure (Linux 5.8 or later)", device.Name(), err), device.Close())
	}
	return device, nil
}

func (l *loopDevice) close() error { return errors.Join(l.device.Close(), l.image.Close()) }

// evict drops the image from the cache twice: as a device and as a file.
func (l *loopDevice) evict() error { return errors.Join(evictFile(l.device), evictFile(l.image)) }

// counters returns nil where sysfs is not mounted.
func (l *loopDevice) counters() *DeviceCounters {
	const sectorSize = 512
	text, _ := os.ReadFile(filepath.Join("/sys/block", filepath.Base(l.device.Name()), "stat"))
	var reads, merges, sectors int64
	if _, err := fmt.Sscan(string(text), &reads, &merges, &sectors); err != nil {
		return nil
	}
	return &DeviceCounters{Reads: reads, BytesRead: sectors * sectorSize}
}
