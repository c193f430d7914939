package oci

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// Files opens the files of an OCI layout or of docker save's output, by their relative path.
type Files func(name string) (content.Blob, io.Closer, error)

func HostFiles(dir string) Files {
	return func(name string) (content.Blob, io.Closer, error) {
		path := filepath.Join(dir, filepath.FromSlash(name))
		if !filepath.IsLocal(name) {
			return content.Blob{}, nil, errors.New(load.Quote(name) + " is outside the image's directory")
		}
		info, err := os.Stat(path)
		if err != nil {
			return content.Blob{}, nil, err
		}
		if !info.Mode().IsRegular() {
			return content.Blob{}, nil, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
		}
		file, err := os.Open(path)
		if err != nil {
			return content.Blob{}, nil, err
		}
		return content.Blob{File: &content.ArchiveFile{File: file}, Size: info.Size()}, file, nil
	}
}

// indexArchive returns the files of a plain tar.
func indexArchive(l *load.Loader, archive content.Blob) (Files, error) {
	index := load.New(l.Ctx, tree.New(), nil, load.Options{NoXattrs: true, MaxEntries: l.MaxEntries})
	index.HoldAll = true
	if err := tarball.NewReader(l.Ctx, archive).AddAll(index.NewBuilder(index.Tree.Root, load.MarkersAreFiles), ""); err != nil {
		return nil, err
	}
	contents := index.HeldContents()
	return func(name string) (content.Blob, io.Closer, error) {
		n := load.FindFollowing(index.Tree.Root, name)
		if n == nil || n.Mode.Type() != tree.Regular {
			return content.Blob{}, nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
		}
		data := contents[n]
		if data == nil {
			data = &content.Section{}
		}
		r, err := data.Open()
		file, _ := r.(io.ReaderAt) // as all data of a tar in a file is
		return content.Blob{File: file, Size: n.Size}, r, err
	}, nil
}

// Find returns the files of the container image in an archive, if it holds one. Otherwise it
// leaves r at the archive's start.
func Find(l *load.Loader, r *tarball.Reader) (Files, error) {
	if may, err := mayHoldImage(r); !may {
		return nil, err
	}
	whole, err := r.AsFile(l.Spool)
	if err != nil {
		return nil, err
	}
	files, err := indexArchive(l, whole)
	if err != nil {
		return nil, err
	}
	if holds, err := HoldsImage(files); !holds {
		return nil, err
	}
	return files, nil
}

// imageMember matches the top names in the archives that container tools write.
var imageMember = regexp.MustCompile(`^(blobs|ingest|oci-layout|index\.json|manifest\.json|repositories|(sha256[:-])?[0-9a-f]{64}(\..*)?)$`)

// mayHoldImage looks at the first name in an archive, and consumes nothing. It spares a root file
// system on a pipe the copy that a container image needs.
func mayHoldImage(r *tarball.Reader) (bool, error) {
	paths, err := r.FirstPaths()
	for _, path := range paths {
		for name := range strings.SplitSeq(path, "/") {
			if strings.HasPrefix(name, ".") && name != "." { // such as what macOS adds
				break
			} else if name != "" && name != "." {
				return imageMember.MatchString(name), nil
			}
		}
	}
	return false, err
}
