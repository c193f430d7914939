//go:build unix

package hostdir

import (
	"errors"
	"fmt"
	"runtime"
	"strconv"

	hostxattr "github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/xattr"
)

// xattrReader reads the xattrs of host files, and never those of a symlink's target.
type xattrReader struct {
	onlyACL bool // which is needed even to leave xattrs out
	quick   quickXattrs
}

func (r *xattrReader) wants(name string) bool { return !r.onlyACL || name == xattr.AccessACL }

// xattrTries is how often a list or a value that grows between two calls is asked for.
const xattrTries = 5

func (r *xattrReader) readXattrs(dirFD int, e *scanned) ([]xattr.Attr, error) {
	if attrs, ok := r.quick.read(dirFD, e.name, r.wants); ok {
		return attrs, nil
	}
	path := e.dir.root.absolute + e.dir.path + "/" + e.name
	if len(path) >= unix.PathMax && runtime.GOOS == "linux" {
		path = "/proc/self/fd/" + strconv.Itoa(dirFD) + "/" + e.name
	}
	names, err := askXattr(func() ([]string, error) { return hostxattr.LList(path) })
	if errors.Is(err, unix.ENOTSUP) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var attrs []xattr.Attr
	for _, name := range names {
		if !r.wants(name) {
			continue
		}
		value, err := askXattr(func() ([]byte, error) { return hostxattr.LGet(path, name) })
		if errors.Is(err, hostxattr.ENOATTR) {
			continue // removed since it was listed
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", load.Quote(name), err)
		}
		attrs = append(attrs, xattr.Attr{Name: name, Value: load.View(value)})
	}
	return attrs, nil
}

// askXattr repeats a call that was interrupted or met a growing value, and returns the bare cause.
func askXattr[T any](call func() (T, error)) (result T, err error) {
	for range xattrTries {
		err = retry(func() (err error) {
			result, err = call()
			return err
		})
		if !errors.Is(err, unix.ERANGE) {
			break
		}
	}
	if wrapped, ok := errors.AsType[*hostxattr.Error](err); ok {
		err = wrapped.Err
	}
	return result, err
}
