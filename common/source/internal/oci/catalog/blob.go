package catalog

import (
	"context"
	_ "crypto/sha256" // for package digest
	_ "crypto/sha512"
	"fmt"
	"io"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// Files is a directory or an archive. Names are relative paths with slashes.
type Files interface {
	// Open opens a regular file.
	Open(name string) (Opened, error)
	// List returns up to limit names in a directory, and none if there is no such directory.
	List(dir string, limit int) []string
}

// Opened is the bytes of a blob: a stream, and on this machine a file as well.
type Opened struct {
	io.ReadCloser
	File io.ReaderAt // nil for a download
	Size int64       // of File
}

// Blob is a document or a layer, with what is known to check it by.
type Blob struct {
	Name      string        // for messages
	MediaType string        // may be empty
	Digest    digest.Digest // valid, or empty if unknown
	Size      int64         // or unknownSize
	// Open does not check the bytes.
	Open func(context.Context) (Opened, error)
}

const unknownSize = -1

// fileBlob is a file of which only the name is known.
func fileBlob(files Files, name string) Blob {
	return Blob{Name: name, Size: unknownSize, Open: func(context.Context) (Opened, error) { return files.Open(name) }}
}

// A locator knows where one layout keeps the blob of a descriptor, whose digest is valid. It fills
// in Name and Open.
type locator func(spec.Descriptor) Blob

func (locate locator) blob(d spec.Descriptor) (Blob, error) {
	if err := d.Digest.Validate(); err != nil {
		return Blob{}, fmt.Errorf("digest %.200q: %w", d.Digest, err)
	}
	b := locate(d)
	b.MediaType, b.Digest, b.Size = d.MediaType, d.Digest, max(d.Size, unknownSize)
	return b, nil
}

// CheckSize compares the number of bytes found with the descriptor's.
func (b Blob) CheckSize(size int64) error {
	if b.Size != unknownSize && size != b.Size {
		return fmt.Errorf("the blob has %d bytes, and its digest is that of %d", size, b.Size)
	}
	return nil
}

// CheckDigest words a mismatch. what is "digest" or a longer name.
func CheckDigest(what string, got, want digest.Digest) error {
	if got != want {
		return fmt.Errorf("the %s is %s, and should be %s", what, got, want)
	}
	return nil
}

func exists(files Files, name string) bool {
	file, err := files.Open(name)
	return err == nil && file.Close() == nil
}

// firstFile is the first of names that exists, or else the first.
func firstFile(files Files, names ...string) Blob {
	for _, name := range names {
		if exists(files, name) {
			return fileBlob(files, name)
		}
	}
	return fileBlob(files, names[0])
}
