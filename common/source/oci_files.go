package source

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// layoutFiles opens the files of an OCI layout or of docker save's output, by their relative path.
type layoutFiles func(name string) (blob, io.Closer, error)

func hostFiles(dir string) layoutFiles {
	return func(name string) (blob, io.Closer, error) {
		path := filepath.Join(dir, filepath.FromSlash(name))
		if !filepath.IsLocal(name) {
			return blob{}, nil, errors.New(quote(name) + " is outside the image's directory")
		}
		info, err := os.Stat(path)
		if err != nil {
			return blob{}, nil, err
		}
		if !info.Mode().IsRegular() {
			return blob{}, nil, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
		}
		file, err := os.Open(path)
		if err != nil {
			return blob{}, nil, err
		}
		return blob{file: &archiveFile{file: file}, size: info.Size()}, file, nil
	}
}

// indexArchive returns the files of a plain tar.
func (l *loader) indexArchive(archive blob) (layoutFiles, error) {
	index := &loader{ctx: l.ctx, tree: tree.New(), holdAll: true, LoadOptions: LoadOptions{NoXattrs: true, MaxEntries: l.MaxEntries}}
	if err := index.newBuilder(index.tree.Root, markersAreFiles).addArchive(newTarReader(l.ctx, archive), ""); err != nil {
		return nil, err
	}
	contents := make(map[*tree.Inode]tree.Content, len(index.held))
	for _, held := range index.held {
		contents[held.inode] = held.content
	}
	return func(name string) (blob, io.Closer, error) {
		n := findFollowing(index.tree.Root, name)
		if n == nil || n.Mode.Type() != tree.Regular {
			return blob{}, nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
		}
		content := contents[n]
		if content == nil {
			content = &section{}
		}
		r, err := content.Open()
		file, _ := r.(io.ReaderAt) // as all data of a tar in a file is
		return blob{file: file, size: n.Size}, r, err
	}, nil
}

// findImage returns the files of the container image in an archive, if it holds one. Otherwise it
// leaves r at the archive's start.
func (l *loader) findImage(r *tarReader) (layoutFiles, error) {
	if may, err := r.mayHoldImage(); !may {
		return nil, err
	}
	whole, err := r.in.asFile(l.spool)
	if err != nil {
		return nil, err
	}
	*r = *newTarReader(l.ctx, whole)
	files, err := l.indexArchive(whole)
	if err != nil {
		return nil, err
	}
	if holds, err := holdsImage(files); !holds {
		return nil, err
	}
	return files, nil
}

// imageMember matches the top names in the archives that container tools write.
var imageMember = regexp.MustCompile(`^(blobs|ingest|oci-layout|index\.json|manifest\.json|repositories|(sha256[:-])?[0-9a-f]{64}(\..*)?)$`)

// mayHoldImage looks at the first name in an archive, and consumes nothing. It spares a root file
// system on a pipe the copy that a container image needs.
func (r *tarReader) mayHoldImage() (bool, error) {
	if _, err := r.in.peek(longestPeek); err != nil && !errors.As(err, new(cutError)) {
		return false, err
	}
	head := r.in.unread[:min(len(r.in.unread), longestPeek)]
	preview := newTarReader(r.in.ctx, blob{stream: bytes.NewReader(head)})
	preview.in.buffer = make([]byte, longestPeek)
	for {
		if more, _ := preview.next(); !more {
			return false, context.Cause(r.in.ctx) // the parser will meet any fault again
		}
		for name := range strings.SplitSeq(preview.member.path, "/") {
			if strings.HasPrefix(name, ".") && name != "." { // such as what macOS adds
				break
			} else if name != "" && name != "." {
				return imageMember.MatchString(name), nil
			}
		}
	}
}
