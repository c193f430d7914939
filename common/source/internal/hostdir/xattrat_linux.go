package hostdir

import (
	"fmt"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/xattr"
)

// hasXattrAt goes by the version, because a sandbox may kill a process for an unknown call.
var hasXattrAt = sync.OnceValue(func() bool {
	var host unix.Utsname
	var major, minor int
	if unix.Uname(&host) == nil {
		_, _ = fmt.Sscanf(unix.ByteSliceToString(host.Release[:]), "%d.%d", &major, &minor)
	}
	return major > 6 || major == 6 && minor >= 13
})

// quickXattrs reads xattrs relative to a directory, with the calls that Linux 6.13 added. Calls by
// path spend most of a walk's time on looking up the same directories again.
type quickXattrs struct {
	unavailable bool
	path        [linux.MaxName + 1]byte
	list        [1024]byte
	value       *[1024]byte
}

// xattrArgs is Linux's struct xattr_args.
type xattrArgs struct {
	value       uint64
	size, flags uint32
}

// read reports false for anything out of the ordinary, which the calls by path then deal with.
func (q *quickXattrs) read(dirFD int, name string, wanted func(string) bool) (attrs []xattr.Attr, ok bool) {
	if q.unavailable || !hasXattrAt() {
		return nil, false
	}
	q.path[copy(q.path[:linux.MaxName], name)] = 0
	size, _, errno := unix.Syscall6(unix.SYS_LISTXATTRAT, uintptr(dirFD), uintptr(unsafe.Pointer(&q.path)),
		unix.AT_SYMLINK_NOFOLLOW, uintptr(unsafe.Pointer(&q.list)), uintptr(len(q.list)), 0)
	if errno != 0 {
		q.unavailable = errno == unix.ENOSYS || errno == unix.EPERM
		return nil, false
	}
	if q.value == nil {
		q.value = new([1024]byte) // on the heap, so that its address holds while it is a number
	}
	args := xattrArgs{value: uint64(uintptr(unsafe.Pointer(q.value))), size: uint32(len(q.value))}
	for list := string(q.list[:size]); list != ""; {
		start := &q.list[int(size)-len(list)]
		var name string
		name, list, ok = strings.Cut(list, "\x00")
		if !ok {
			return nil, false
		}
		if !wanted(name) {
			continue
		}
		length, _, errno := unix.Syscall6(unix.SYS_GETXATTRAT, uintptr(dirFD), uintptr(unsafe.Pointer(&q.path)),
			unix.AT_SYMLINK_NOFOLLOW, uintptr(unsafe.Pointer(start)), uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args))
		if errno != 0 {
			return nil, false
		}
		attrs = append(attrs, xattr.Attr{Name: name, Value: string(q.value[:length])})
	}
	return attrs, true
}
