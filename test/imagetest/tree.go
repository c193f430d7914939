package imagetest

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// File is one path of a Tree. Its entry's Size, Digest, Nlink and Link are worked out.
type File struct {
	Path string // "/" for the root
	Entry
	Data []byte
	// Sparse leaves the whole pages of zeros in Data as holes.
	Sparse bool
	// LinkTo makes this a hard link to an earlier path. Nothing else counts then.
	LinkTo string
}

// Tree describes files that can be made as a directory or as a tar. The root comes first, and
// each directory before its contents.
type Tree struct{ Files []File }

// Snapshot returns what Take should find in the tree.
func (tr *Tree) Snapshot() Snapshot {
	s := make(Snapshot, len(tr.Files))
	links := make(map[string][]string)
	for _, file := range tr.Files {
		e := file.Entry
		e.Size, e.Digest, e.Nlink = int64(len(file.Data)), Digest(file.Data), 1
		if file.LinkTo != "" {
			links[file.LinkTo] = append(links[file.LinkTo], file.Path)
		} else if e.Type() == Directory {
			parent := s[path.Dir(file.Path)]
			parent.Nlink++
			s[path.Dir(file.Path)], e.Nlink = parent, 2
		}
		s[file.Path] = e
	}
	for target, paths := range links {
		e := s[target]
		paths = append(paths, target)
		e.Nlink = uint32(len(paths))
		for _, path := range paths {
			s[path] = e
		}
		s.link(paths)
	}
	return s
}

// Dir makes the tree in a new directory. It needs root.
func (tr *Tree) Dir(t testing.TB) (dir string, want Snapshot) {
	t.Helper()
	RequireRoot(t)
	dir = filepath.Join(t.TempDir(), "root")
	must(t, tr.Create(dir))
	return dir, tr.Snapshot()
}

// Create makes the tree at dir, which must not exist.
func (tr *Tree) Create(dir string) error {
	for i := range tr.Files {
		if err := tr.Files[i].create(dir); err != nil {
			return fmt.Errorf("%q: %w", tr.Files[i].Path, err)
		}
	}
	// Backwards, and only now, so that no time is disturbed and no default ACL inherited.
	for _, file := range slices.Backward(tr.Files) {
		if file.LinkTo != "" {
			continue
		}
		if err := setMetadata(dir+file.Path, &file.Entry); err != nil {
			return fmt.Errorf("%q: %w", file.Path, err)
		}
	}
	return nil
}

func (f *File) create(dir string) error {
	switch {
	case f.LinkTo != "":
		return os.Link(dir+f.LinkTo, dir+f.Path)
	case f.Type() == Directory:
		return os.Mkdir(dir+f.Path, 0o700)
	case f.Type() == Symlink:
		return os.Symlink(f.Target, dir+f.Path)
	case f.Type() != Regular:
		return makeSpecial(dir+f.Path, &f.Entry)
	}
	file, err := os.Create(dir + f.Path)
	if err != nil {
		return err
	}
	for _, run := range f.runs() {
		_, writeErr := file.WriteAt(f.Data[run[0]:run[1]], int64(run[0]))
		err = errors.Join(err, writeErr)
	}
	if f.Sparse {
		err = errors.Join(err, file.Truncate(int64(len(f.Data))))
	}
	return errors.Join(err, file.Close())
}

// runs returns the start and end of each range of Data that is not a hole.
func (f *File) runs() [][2]int {
	var runs [][2]int
	for start := 0; start < len(f.Data); start += pageSize {
		end := min(start+pageSize, len(f.Data))
		if f.Sparse && bytes.Count(f.Data[start:end], []byte{0}) == end-start {
			continue
		}
		if last := len(runs) - 1; last >= 0 && runs[last][1] == start {
			runs[last][1] = end
		} else {
			runs = append(runs, [2]int{start, end})
		}
	}
	return runs
}

// Tar writes TarBytes to a new file. want lacks the sockets too.
func (tr *Tree) Tar(t testing.TB) (archive string, want Snapshot) {
	t.Helper()
	archive = filepath.Join(t.TempDir(), "tree.tar")
	must(t, os.WriteFile(archive, tr.TarBytes(t), 0o644))
	return archive, tr.WithoutSockets().Snapshot()
}

// WithoutSockets returns the part of the tree that a tar can hold.
func (tr *Tree) WithoutSockets() *Tree {
	return &Tree{slices.DeleteFunc(slices.Clone(tr.Files), func(f File) bool { return f.Type() == Socket })}
}

// TarBytes returns the tree, less its sockets, as a pax archive.
func (tr *Tree) TarBytes(t testing.TB) []byte {
	t.Helper()
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, file := range tr.WithoutSockets().Files {
		header, data := file.header(), file.Data
		if file.Sparse {
			data = file.makeSparse(header)
		}
		header.Size = int64(len(data))
		start := archive.Len()
		must(t, w.WriteHeader(header))
		written := archive.Bytes()[start:]
		copy(written, bytes.ReplaceAll(written, []byte(disguisedSparse), []byte("GNU.sparse.")))
		_, err := w.Write(data)
		must(t, err)
	}
	must(t, w.Close())
	return archive.Bytes()
}

var tarTypes = map[uint32]byte{
	FIFO: tar.TypeFifo, CharDevice: tar.TypeChar, Directory: tar.TypeDir,
	BlockDevice: tar.TypeBlock, Regular: tar.TypeReg, Symlink: tar.TypeSymlink,
}

var xattrNameEscapes = strings.NewReplacer("%", "%25", "=", "%3D")

func (f *File) header() *tar.Header {
	h := &tar.Header{
		Format: tar.FormatPAX, Typeflag: tarTypes[f.Type()], Name: "." + f.Path, Linkname: f.Target,
		Mode: int64(f.Mode & 0o7777), Uid: int(f.UID), Gid: int(f.GID), ModTime: f.mtime(),
		Devmajor: int64(f.Major), Devminor: int64(f.Minor), PAXRecords: make(map[string]string),
	}
	if f.LinkTo != "" {
		h.Typeflag, h.Linkname = tar.TypeLink, "."+f.LinkTo
	}
	for name, value := range f.Xattrs {
		h.PAXRecords["SCHILY.xattr."+xattrNameEscapes.Replace(name)] = value
	}
	return h
}

// disguisedSparse gets sparse records past archive/tar, which drops them.
const disguisedSparse = "XYZ.sparse."

// makeSparse turns a header into one of GNU's sparse format 1.0, and returns the member's data.
func (f *File) makeSparse(h *tar.Header) []byte {
	for key, value := range map[string]string{"major": "1", "minor": "0", "name": h.Name, "realsize": fmt.Sprint(len(f.Data))} {
		h.PAXRecords[disguisedSparse+key] = value
	}
	h.Name = "GNUSparseFile.0/data"
	runs := append(f.runs(), [2]int{len(f.Data), len(f.Data)})
	data := fmt.Appendln(nil, len(runs))
	for _, run := range runs {
		data = fmt.Appendf(data, "%d\n%d\n", run[0], run[1]-run[0])
	}
	data = append(data, make([]byte, -len(data)&511)...)
	for _, run := range runs {
		data = append(data, f.Data[run[0]:run[1]]...)
	}
	return data
}
