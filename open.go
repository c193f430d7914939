package mkimg

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/base/filekind"
	"github.com/mkimg/mkimg/internal/read/mapped"
	"github.com/mkimg/mkimg/internal/read/objects"
	"github.com/mkimg/mkimg/squashfs"
)

// ErrNotImage tells that bytes are those of neither format.
var ErrNotImage = errors.New("not an EROFS or SquashFS image")

// OpenOptions say where an image is and how to read it. The zero value is ready to use.
type OpenOptions struct {
	lookup.Options
	// Offset is where the image starts, as in an AppImage or a disk with partitions.
	Offset int64
	// Mmap makes Open map the file, where it can. That speeds up many small reads of uncompressed
	// data; for opening, walking and decoding, system calls are faster.
	Mmap bool
	// Objects is the object store of a composefs image. The image then reads as the tree that it was
	// built from, and each object is checked against its digest before a byte of it is returned.
	Objects string
}

// Open opens the image in a file or on a block device. The bytes tell the format.
// Errors are *fs.PathError.
func Open(path string, options OpenOptions) (*lookup.Image, error) {
	// Opening a FIFO would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && info.Mode()&fs.ModeDevice == 0 {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fmt.Errorf("%w: it is neither a file nor a device", ErrNotImage)}
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	size, err := f.Seek(0, io.SeekEnd) // a device's size is not in its inode
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	var file interface {
		io.ReaderAt
		io.Closer
	} = f
	if options.Mmap && options.Offset >= 0 {
		if m, err := mapped.Map(f, options.Offset, size); err == nil {
			file, size, options.Offset = m, size-options.Offset, 0
		}
	}
	img, err := openImage(file, size, file, options)
	if err != nil {
		return nil, errors.Join(&fs.PathError{Op: "open", Path: path, Err: err}, file.Close())
	}
	return img, nil
}

// OpenReaderAt opens the image in the first size bytes of r. Closing it does not close r.
func OpenReaderAt(r io.ReaderAt, size int64, options OpenOptions) (*lookup.Image, error) {
	return openImage(r, size, nil, options)
}

func openImage(r io.ReaderAt, size int64, closer io.Closer, options OpenOptions) (*lookup.Image, error) {
	if options.Offset < 0 || options.Offset > size {
		return nil, fmt.Errorf("the offset %d is outside the %d bytes", options.Offset, size)
	}
	if options.Offset > 0 {
		size -= options.Offset
		r = io.NewSectionReader(r, options.Offset, size)
	}
	storage := lookup.NewStorage(r, size, options.Options)
	backend, err := newBackend(storage)
	if err == nil && options.Objects != "" {
		backend, err = objects.Open(storage, backend, options.Objects)
	}
	if err != nil {
		return nil, err
	}
	return lookup.NewImage(storage, backend, closer)
}

// magicSpan is how far into an image the magic numbers of both formats reach.
const magicSpan = 1028

func newBackend(storage *lookup.Storage) (lookup.Backend, error) {
	head := make([]byte, min(storage.Size(), magicSpan))
	if err := storage.Read(head, 0); err != nil {
		return nil, err
	}
	// SquashFS comes first: its file data may lie where EROFS has its magic number.
	if squashfs.Detect(head) {
		return squashfs.NewReader(storage)
	}
	if erofs.Detect(head) {
		return erofs.NewReader(storage)
	}
	return nil, notImage(storage)
}

// notImage returns ErrNotImage, with what the bytes are instead if that can be told.
func notImage(storage *lookup.Storage) error {
	head := make([]byte, min(storage.Size(), filekind.HeadSize))
	if storage.Read(head, 0) != nil {
		return ErrNotImage
	}
	kind, known := filekind.Identify(head)
	switch {
	case source.IsTar(head):
		return fmt.Errorf("%w: it is a tar archive; build an image from it first", ErrNotImage)
	case kind.Offset > 0 && kind.Offset < storage.Size():
		return fmt.Errorf("%w: it is %s; read its image with OpenOptions.Offset %d", ErrNotImage, kind.Name, kind.Offset)
	case known:
		return fmt.Errorf("%w: %v", ErrNotImage, kind)
	}
	return ErrNotImage
}
