package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
)

// FS returns the source for fsys, whose files must be safe to open from several goroutines. All
// entries belong to 0:0 and have no xattrs. Symlinks need an fs.ReadLinkFS.
func FS(fsys fs.FS) Source { return &fsSource{fsys: fsys, name: "file system"} }

type fsSource struct {
	resources
	fsys fs.FS
	name string
}

func (s *fsSource) load(l *load.Loader) error {
	info, err := fs.Stat(s.fsys, ".")
	if err == nil && !info.IsDir() {
		err = errors.New("not a directory")
	}
	if err == nil {
		l.Describe(l.Tree.Root, &tree.Inode{Mode: modeOf(info.Mode()), Mtime: timeOf(info.ModTime())})
		err = s.walk(l, l.Tree.Root, "", 1)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}

func (s *fsSource) walk(l *load.Loader, dir *tree.Inode, dirPath string, depth int) error {
	entries, err := fs.ReadDir(s.fsys, path.Clean("."+dirPath))
	if err != nil {
		return err
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	for _, entry := range entries {
		child := dirPath + "/" + entry.Name()
		if l.Exclude != nil && l.Exclude(child) {
			continue
		}
		var n *tree.Inode
		if err = errors.Join(l.CountEntry(), load.CheckPlace(entry.Name(), depth, len(child))); err == nil {
			n, err = s.add(l, dir, dirPath, entry)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", load.Quote(child), err)
		}
		if n != nil && n.IsDir() {
			if err := s.walk(l, n, child, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *fsSource) add(l *load.Loader, dir *tree.Inode, dirPath string, entry fs.DirEntry) (*tree.Inode, error) {
	info, err := entry.Info()
	if err != nil || slices.ContainsFunc(l.Skip, func(skip fs.FileInfo) bool { return os.SameFile(skip, info) }) {
		return nil, err
	}
	name := (dirPath + "/" + entry.Name())[1:]
	if err := l.CheckInput(info); err != nil {
		return nil, &fs.PathError{Op: "read", Path: name, Err: err}
	}
	m := load.Member{Meta: tree.Inode{Mode: modeOf(info.Mode()), Mtime: timeOf(info.ModTime())}}
	switch m.Meta.Mode.Type() {
	case tree.Regular:
		m.Meta.Size = info.Size()
		err = load.CheckRange("size", m.Meta.Size, 0, load.MaxFileSize)
	case tree.Symlink:
		m.Target, err = fs.ReadLink(s.fsys, name)
	case tree.CharDevice, tree.BlockDevice:
		err = errors.New("an fs.FS does not tell a device's number")
	case 0:
		err = load.ErrUnknownType
	}
	if err == nil {
		err = m.Complete(l)
	}
	if err != nil {
		return nil, err
	}
	n := l.Place(dir, entry.Name(), &m.Meta)
	if n.Size == 0 {
		return n, nil
	}
	data := &sizedContent{name, n.Size, func() (io.ReadCloser, error) { return s.fsys.Open(name) }}
	return n, l.AddContent(n, data, l.NeedOf(dirPath, entry.Name()))
}

// modeOf converts a mode. The type of the result is 0 if Linux has none like it.
func modeOf(mode fs.FileMode) tree.Mode {
	m := tree.Mode(mode.Perm())
	for i, bit := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if mode&bit != 0 {
			m |= 0o1000 << i
		}
	}
	switch mode.Type() {
	case 0:
		m |= tree.Regular
	case fs.ModeDir:
		m |= tree.Directory
	case fs.ModeSymlink:
		m |= tree.Symlink
	case fs.ModeNamedPipe:
		m |= tree.FIFO
	case fs.ModeSocket:
		m |= tree.Socket
	case fs.ModeDevice:
		m |= tree.BlockDevice
	case fs.ModeDevice | fs.ModeCharDevice, fs.ModeCharDevice:
		m |= tree.CharDevice
	}
	return m
}

// timeOf converts a time. The zero Time, which embed.FS gives, becomes the start of 1970.
func timeOf(t time.Time) tree.Time {
	if t.IsZero() {
		return tree.Time{}
	}
	return tree.Time{Sec: t.Unix(), Nsec: uint32(t.Nanosecond())}
}

// sizedContent holds a reader from elsewhere to the size that was announced.
type sizedContent struct {
	path string
	size int64
	open func() (io.ReadCloser, error)
}

// Open implements tree.Content.
func (c *sizedContent) Open() (io.ReadCloser, error) {
	r, err := c.open()
	if err != nil {
		return nil, c.failure(err)
	}
	return &sizedReader{c, r, c.size}, nil
}

func (c *sizedContent) failure(err error) error { return fmt.Errorf("%s: %w", load.Quote(c.path), err) }

type sizedReader struct {
	*sizedContent
	from io.ReadCloser
	left int64
}

func (r *sizedReader) Read(p []byte) (int, error) {
	p, eof := content.Clip(p, 0, r.left)
	n, err := io.ReadFull(r.from, p)
	r.left -= int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the data ends after %d of %d bytes", r.size-r.left, r.size)
	}
	if err != nil {
		return n, r.failure(err)
	}
	return n, eof
}

// Close reads on to the end, where a reader such as archive/zip's reports a wrong checksum.
func (r *sizedReader) Close() error {
	var err error
	if r.left == 0 {
		if _, err = io.ReadFull(r.from, make([]byte, 1)); err == nil {
			err = fmt.Errorf("the data is longer than the %d bytes announced", r.size)
		} else if errors.Is(err, io.EOF) {
			err = nil
		}
	}
	if err = errors.Join(err, r.from.Close()); err != nil {
		return r.failure(err)
	}
	return nil
}
