package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// Tar returns the source for a tar archive, plain or compressed. name stands for it in messages.
// Closing the source does not close r.
//
// A regular *os.File that holds a plain tar is read in parallel, from its present offset on. Any
// other r is read once, to its end. Both give the same tree and data. If the context ends, a
// Read that stalls is not waited for.
func Tar(name string, r io.Reader, options Options) Source {
	if r == nil {
		return &nilSource{what: "reader for " + name}
	}
	options.Plain = true
	return newTarSource(name, r, options)
}

type tarSource struct {
	resources
	name    string
	options Options
	blob    content.Blob
	used    bool
	info    fs.FileInfo // of r, if that is a file
	// unchanged, if set, reports whether the file is as it was. One that is still being written
	// could pass for an archive without closing blocks.
	unchanged func() bool
}

func newTarSource(name string, r io.Reader, options Options) *tarSource {
	s := &tarSource{name: name, options: options, blob: content.Blob{Stream: r}}
	if file, ok := r.(*os.File); ok {
		info, statErr := file.Stat()
		s.info = info
		start, seekErr := file.Seek(0, io.SeekCurrent)
		if statErr == nil && seekErr == nil && info.Mode().IsRegular() && info.Size() > start {
			s.blob = content.Blob{File: &content.ArchiveFile{File: file, Start: start}, Size: info.Size() - start}
			s.unchanged = func() bool {
				now, err := file.Stat()
				return err == nil && now.Size() == info.Size() && now.ModTime().Equal(info.ModTime())
			}
		}
	}
	return s
}

func (s *tarSource) load(l *load.Loader) error {
	err := s.read(l)
	if s.unchanged != nil && !s.unchanged() {
		err = content.ErrChanged
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}

func (s *tarSource) read(l *load.Loader) error {
	if s.used && s.blob.File == nil {
		return errors.New("a stream can be read only once")
	}
	s.used = true
	if err := l.CheckInput(s.info); err != nil {
		return err
	}
	r, stop, err := tarball.Open(l, s.blob)
	if err != nil {
		return err
	}
	defer stop()
	r.MayBeEmpty = s.options.MayBeEmpty
	return s.addArchive(l, r)
}

func (s *tarSource) addMembers(l *load.Loader, r *tarball.Reader) error {
	r.IgnoreZeros = s.options.IgnoreZeros
	markers := load.MarkersAreFiles
	if s.options.Aufs {
		markers = load.MarkersStay
	}
	return r.AddAll(l.NewBuilder(l.Tree.Root, markers), s.name)
}

// IsTar reports whether head, the first 512 bytes or more of a file, starts a plain tar.
func IsTar(head []byte) bool { return tarformat.StartsArchive(head) }

// IsArchive is IsTar for a tar that may also be compressed. Any compressed stream passes for one.
func IsArchive(head []byte) bool { return IsTar(head) || decompress.Detect(head) != nil }
