package mkimg

import (
	"errors"
	"io/fs"
	"os"

	"github.com/mkimg/mkimg/common/source"
)

// Source is a tree of files to build an image from. OpenSource makes one from a path; package
// source also makes them from a reader, an fs.FS, or entries added one by one.
type Source = source.Source

// SourceOptions say how to read a source. The zero value is ready to use.
type SourceOptions = source.Options

// OpenSource returns the source at path, and tells its kind by the bytes: a directory, a tar, an
// OCI layout, an OCI archive, the archive of docker save, or an EROFS or SquashFS image. Archives
// may be compressed. The path "-" is standard input, which can hold any kind of archive.
func OpenSource(path string, options SourceOptions) (Source, error) {
	info, err := os.Stat(path)
	canBeImage := err == nil && (info.Mode().IsRegular() || info.Mode().Type() == fs.ModeDevice)
	if path != "-" && canBeImage && !startsAsTar(path) {
		image, err := Open(path, OpenOptions{})
		if err == nil {
			return source.Image(path, image, options), nil
		} else if !errors.Is(err, ErrNotImage) {
			return nil, err
		}
	}
	return source.Open(path, options)
}

// startsAsTar comes first, because a tar's first name or data can look like an image's magic number.
func startsAsTar(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var head [512]byte
	n, _ := file.ReadAt(head[:], 0) // whoever reads it next reports a failure
	return source.IsTar(head[:n])
}
