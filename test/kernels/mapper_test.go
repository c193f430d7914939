//go:build matrix && linux

package kernels

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapDevice does in the guest what dmsetup create --readonly does, until the test ends.
func mapDevice(t *testing.T, table string) string {
	fields := strings.SplitN(table, " ", 4) // start, sectors, target, parameters
	sectors, err := strconv.ParseUint(fields[1], 10, 64)
	must(t, err)
	control := func(command uintptr) (device uint64) {
		var request struct {
			unix.DmIoctl
			target     unix.DmTargetSpec
			parameters [1024]byte
		}
		request.Version[0], request.Flags = unix.DM_VERSION_MAJOR, unix.DM_READONLY_FLAG
		request.Data_size, request.Data_start = uint32(unsafe.Sizeof(request)), uint32(unsafe.Offsetof(request.target))
		request.Target_count, request.target.Length = 1, sectors
		copy(request.Name[:], "sealed")
		copy(request.target.Target_type[:], fields[2])
		copy(request.parameters[:], fields[3])
		file, err := os.Open("/dev/mapper/control")
		must(t, err)
		defer file.Close()
		must(t, ioctl(file, command, unsafe.Pointer(&request)))
		return request.Dev
	}
	device := control(unix.DM_DEV_CREATE)
	t.Cleanup(func() { control(unix.DM_DEV_REMOVE) })
	control(unix.DM_TABLE_LOAD)
	control(unix.DM_DEV_SUSPEND) // without the flag to suspend, it resumes
	return fmt.Sprintf("/dev/dm-%d", unix.Minor(device))
}
