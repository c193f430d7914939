package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// Tar returns the source for a tar archive, plain or compressed. name stands for it in messages.
// Closing the source does not close r.
//
// A regular *os.File that holds a plain tar is read in parallel, from its present offset on. Any
// other r is read once, to its end. Both give the same tree and data.
func Tar(name string, r io.Reader, options Options) Source {
	options.Plain = true
	return newTarSource(name, r, options)
}

type tarSource struct {
	resources
	name    string
	options Options
	blob    blob
	used    bool
	// unchanged, if set, reports whether the file is as it was. One that is still being written
	// could pass for an archive without closing blocks.
	unchanged func() bool
}

// blob is bytes that may be compressed: a file, or else a stream.
type blob struct {
	file   io.ReaderAt
	size   int64
	stream io.Reader
}

func newTarSource(name string, r io.Reader, options Options) *tarSource {
	s := &tarSource{name: name, options: options, blob: blob{stream: r}}
	if file, ok := r.(*os.File); ok {
		info, statErr := file.Stat()
		start, seekErr := file.Seek(0, io.SeekCurrent)
		if statErr == nil && seekErr == nil && info.Mode().IsRegular() && info.Size() > start {
			s.blob = blob{file: &archiveFile{file, start}, size: info.Size() - start}
			s.unchanged = func() bool {
				now, err := file.Stat()
				return err == nil && now.Size() == info.Size() && now.ModTime().Equal(info.ModTime())
			}
		}
	}
	return s
}

// archiveFile is a file that names itself when it turns out shorter than it was.
type archiveFile struct {
	file  *os.File
	start int64
}

func (f *archiveFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, f.start+offset)
	if errors.Is(err, io.EOF) {
		err = &os.PathError{Op: "read", Path: f.file.Name(), Err: errChanged}
	}
	return n, err
}

var errChanged = errors.New("the file changed while it was read")

func (s *tarSource) load(l *loader) error {
	err := s.read(l)
	if s.unchanged != nil && !s.unchanged() {
		err = errChanged
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}

func (s *tarSource) read(l *loader) error {
	if s.used && s.blob.file == nil {
		return errors.New("a stream can be read only once")
	}
	s.used = true
	r, stop, err := l.openTar(s.blob)
	if err != nil {
		return err
	}
	defer stop()
	if !s.options.Plain {
		if files, err := l.findImage(r); err != nil {
			return err
		} else if files != nil {
			return l.loadImage(s, files, s.options)
		}
	}
	markers := markersAreFiles
	if s.options.Aufs {
		markers = markersStay
	}
	root := l.tree.Root
	earlier := root.Child(oci.ImageLayoutFile)
	err = l.newBuilder(root, markers).addArchive(r, s.name)
	if !s.options.Plain && root.Child(oci.ImageLayoutFile) != earlier && root.Child(oci.ImageIndexFile) != nil {
		l.tree.Warn("an OCI layout in a tar that starts with other files is stored as it is; give its directory, or --plain",
			func() string { return s.name })
	}
	return err
}

// openTar returns a reader of the archive in b. The caller calls stop when it is done with it.
func (l *loader) openTar(b blob) (_ *tarReader, stop func(), err error) {
	ctx, cancel := context.WithCancel(l.ctx)
	b, decoder, err := unpack(ctx, b, l.Jobs)
	stop = func() {
		cancel() // ends a read of a silent pipe, which Close waits for
		if decoder != nil {
			_ = decoder.Close() // its failures come from Read
		}
	}
	if decoder != nil && l.index != nil {
		err = errors.New("a tar index needs a tar that is not compressed")
	}
	if err != nil {
		stop()
		return nil, nil, err
	}
	return newTarReader(ctx, b), stop, nil
}

// addArchive adds all members of an archive, and reads it to its end.
func (b *builder) addArchive(r *tarReader, name string) error {
	for {
		more, err := r.next()
		if err != nil {
			return err
		}
		if !more {
			break
		}
		if err := b.add(&r.member); err != nil {
			return fmt.Errorf("%s: %w", quote(r.member.path), err)
		}
	}
	empty := r.in.position <= blockSize
	zeros, err := r.in.drain()
	switch {
	case err != nil:
		return err
	case !zeros && empty: // many other formats begin with zeros
		return errNotTar
	case !zeros:
		b.tree.Warn(lostTrailer, func() string { return name })
	}
	if b.index != nil {
		b.index.EndArchive(r.in.position)
	}
	return b.finish()
}
