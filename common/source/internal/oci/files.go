package oci

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// hostFiles is the catalog.Files of a directory.
type hostFiles string

func (dir hostFiles) Open(name string) (catalog.Opened, error) {
	if !filepath.IsLocal(name) {
		return catalog.Opened{}, errors.New(load.Quote(name) + " is outside the image's directory")
	}
	path := filepath.Join(string(dir), filepath.FromSlash(name))
	info, err := os.Stat(path)
	if err != nil {
		return catalog.Opened{}, err
	}
	if !info.Mode().IsRegular() { // opening a FIFO would wait for a writer
		return catalog.Opened{}, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
	}
	file, err := os.Open(path)
	if err != nil {
		return catalog.Opened{}, err
	}
	return catalog.Opened{ReadCloser: file, File: &content.ArchiveFile{File: file}, Size: info.Size()}, nil
}

func (dir hostFiles) List(name string, limit int) []string {
	path := filepath.Join(string(dir), filepath.FromSlash(name))
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	names, _ := file.Readdirnames(limit) // whoever walks the directory reports the failure
	return names
}

// archiveFiles is the catalog.Files of a plain tar. It follows symlinks inside the archive, by which
// docker save stores a repeated layer.
type archiveFiles struct {
	root     *tree.Inode
	contents map[*tree.Inode]tree.Content
}

func indexArchive(l *load.Loader, archive content.Blob) (archiveFiles, error) {
	index := load.New(l.Ctx, tree.New(), nil, load.Options{NoXattrs: true, MaxEntries: l.MaxEntries})
	index.HoldAll = true
	err := tarball.NewReader(l.Ctx, archive).AddAll(index.NewBuilder(index.Tree.Root, load.MarkersAreFiles), "")
	return archiveFiles{index.Tree.Root, index.HeldContents()}, err
}

func (a archiveFiles) Open(name string) (catalog.Opened, error) {
	n := load.FindFollowing(a.root, name)
	if n == nil || n.Mode.Type() != tree.Regular {
		return catalog.Opened{}, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	data := a.contents[n]
	if data == nil {
		data = &content.Section{}
	}
	r, err := data.Open()
	file, _ := r.(io.ReaderAt) // as all data of a tar in a file is
	return catalog.Opened{ReadCloser: r, File: file, Size: n.Size}, err
}

func (a archiveFiles) List(name string, limit int) (names []string) {
	if dir := load.FindFollowing(a.root, name); dir != nil {
		for _, entry := range dir.Entries()[:min(limit, len(dir.Entries()))] {
			names = append(names, entry.Name)
		}
	}
	return names
}
