package mount

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"sync/atomic"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/linux"
)

const (
	forever   = math.MaxInt32 // seconds for which the kernel may keep an answer
	blockSize = 4096          // for stat and statfs

	// firstNodeID is added to a lookup.ID: to the kernel 0 means "no such name", and 1 the root.
	firstNodeID = 2
)

// fileSystem answers the kernel's requests, many at once. What it lacks is ENOSYS.
type fileSystem struct {
	fuse.RawFileSystem
	image   *lookup.Image
	root    *lookup.Node
	options Options
	used    atomic.Bool // since the last look, for Options.IdleTimeout

	showsTrusted bool
	listings     listings
	reader       reader
}

func newFileSystem(img *lookup.Image, options Options) (*fileSystem, error) {
	root, err := img.Resolve(options.Subdirectory + "/.")
	if err != nil {
		return nil, err
	}
	return &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), image: img, root: root, options: options,
		showsTrusted: inFirstUserNamespace(),
	}, nil
}

func (f *fileSystem) nodeID(n *lookup.Node) uint64 {
	if n.ID == f.root.ID {
		return fuse.FUSE_ROOT_ID
	}
	return uint64(n.ID) + firstNodeID
}

// node opens the inode that a request is about.
func (f *fileSystem) node(request *fuse.InHeader) (*lookup.Node, error) {
	if !f.used.Load() {
		f.used.Store(true)
	}
	if request.NodeId == fuse.FUSE_ROOT_ID {
		return f.root, nil
	}
	return f.image.Node(lookup.ID(request.NodeId - firstNodeID))
}

// damaged fails one request. The mount lives on.
func (f *fileSystem) damaged(what string, err error) fuse.Status {
	if f.options.Damage != nil {
		f.options.Damage(fmt.Errorf("%s: %w", what, err))
	}
	return fuse.EIO
}

func (f *fileSystem) describe(n *lookup.Node, attr *fuse.Attr) {
	sectors, _ := n.Sectors() // it fails for damaged xattrs, which must not hide the file
	sec, nsec := uint64(n.Mtime.Sec), n.Mtime.Nsec
	*attr = fuse.Attr{
		Ino: n.Number, Size: uint64(n.Size), Blocks: uint64(sectors), Blksize: blockSize,
		Atime: sec, Mtime: sec, Ctime: sec, Atimensec: nsec, Mtimensec: nsec, Ctimensec: nsec,
		Mode: uint32(n.Mode), Nlink: n.Nlink, Owner: fuse.Owner{Uid: n.UID, Gid: n.GID}, Rdev: uint32(n.Device),
	}
	if uid := f.options.UID; uid != nil {
		attr.Uid = *uid
	}
	if gid := f.options.GID; gid != nil {
		attr.Gid = *gid
	}
}

// introduce tells the kernel of n, which it has met in dir.
func (f *fileSystem) introduce(dir, n *lookup.Node, out *fuse.EntryOut) {
	out.NodeId, out.EntryValid, out.AttrValid = f.nodeID(n), forever, forever
	f.describe(n, &out.Attr)
	if n.IsDir() {
		f.listings.parents.Store(out.NodeId, dir.Number)
	}
}

func (f *fileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	dir, err := f.node(in)
	if err != nil {
		return f.damaged("lookup", err)
	}
	switch n, err := dir.Child(name); {
	case err == nil:
		f.introduce(dir, n, out)
	case !errors.Is(err, fs.ErrNotExist):
		return f.damaged("lookup of "+name, err)
	case len(name) > linux.MaxName:
		return fuse.Status(unix.ENAMETOOLONG)
	default:
		*out = fuse.EntryOut{EntryValid: forever} // unlike ENOENT, this is cached
	}
	return fuse.OK
}

func (f *fileSystem) Forget(nodeID, _ uint64) { f.listings.parents.Delete(nodeID) }

func (f *fileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	n, err := f.node(&in.InHeader)
	if err != nil {
		return f.damaged("stat", err)
	}
	out.AttrValid = forever
	f.describe(n, &out.Attr)
	return fuse.OK
}

// Access is asked only if the kernel does not check permissions. It allows what root could do.
func (f *fileSystem) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	n, err := f.node(&in.InHeader)
	switch {
	case err != nil:
		return f.damaged("access", err)
	case in.Mask&unix.X_OK != 0 && !n.IsDir() && n.Mode&0o111 == 0:
		return fuse.EACCES
	}
	return fuse.OK
}

func (f *fileSystem) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	n, err := f.node(in)
	if err != nil {
		return nil, f.damaged("readlink", err)
	}
	target, err := n.Target()
	switch {
	case err != nil:
		return nil, f.damaged("readlink", err)
	case len(target) > linux.MaxPath:
		return nil, fuse.Status(unix.ENAMETOOLONG)
	}
	return []byte(target), fuse.OK
}

func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	*out = fuse.StatfsOut{
		Blocks: uint64(f.image.Storage().Size()+blockSize-1) / blockSize, Files: f.image.Format().Inodes,
		Bsize: blockSize, Frsize: blockSize, NameLen: linux.MaxName,
	}
	return fuse.OK
}
