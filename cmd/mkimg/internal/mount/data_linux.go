package mount

import (
	"fmt"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/lookup"
)

func (f *fileSystem) data(in *fuse.InHeader) (*lookup.Node, *lookup.Data, error) {
	n, err := f.node(in)
	if err != nil {
		return nil, nil, err
	}
	data, err := n.Data()
	return n, data, err
}

func (f *fileSystem) Read(_ <-chan struct{}, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	n, data, err := f.data(&in.InHeader)
	if err != nil {
		return nil, f.damaged("read", err)
	}
	offset := min(int64(in.Offset), n.Size)
	buffer = buffer[:min(int64(len(buffer)), n.Size-offset)]
	// The kernel takes a short read for the end of the file, so a read is whole or fails.
	if err := f.reader.read(n, data, buffer, offset); err != nil {
		return nil, f.damaged(fmt.Sprintf("read of inode %d at byte %d", n.Number, offset), err)
	}
	return fuse.ReadResultData(buffer), fuse.OK
}

// Lseek is asked only for SEEK_DATA and SEEK_HOLE. The end of a file counts as a hole.
func (f *fileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	n, data, err := f.data(&in.InHeader)
	if err != nil {
		return f.damaged("lseek", err)
	}
	if in.Offset >= uint64(n.Size) {
		return fuse.Status(unix.ENXIO)
	}
	wantsHole := in.Whence == unix.SEEK_HOLE
	for e, err := range data.Extents(int64(in.Offset)) {
		if err != nil {
			return f.damaged("lseek", err)
		}
		if (e.Kind == lookup.Hole) == wantsHole {
			out.Offset = max(uint64(e.Offset), in.Offset)
			return fuse.OK
		}
	}
	if !wantsHole {
		return fuse.Status(unix.ENXIO)
	}
	out.Offset = uint64(n.Size)
	return fuse.OK
}
