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
func FS(fsys fs.FS) Source {
	if fsys == nil {
		return &nilSource{what: "fs.FS"}
	}
	return &fsSource{fsys: fsys, name: "file system"}
}

type fsSource struct {
	resources
	fsys fs.FS
	name string
}

func (s *fsSource) load(l *load.Loader) error {
	info, err := content.Await(l.Ctx, func() (fs.FileInfo, error) { return fs.Stat(s.fsys, ".") }, nil)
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
	entries, err := content.Await(l.Ctx, func() ([]fs.DirEntry, error) { return fs.ReadDir(s.fsys, path.Clean("."+dirPath)) }, nil)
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
	info, err := content.Await(l.Ctx, entry.Info, nil)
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
		m.Target, err = content.Await(l.Ctx, func() (string, error) { return fs.ReadLink(s.fsys, name) }, nil)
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
	data := &sizedContent{l.Ctx, name, n.Size, func() (io.ReadCloser, error) { return s.fsys.Open(name) }}
	if n.Size > 0 {
		return n, l.AddContent(n, data, l.NeedOf(dirPath, entry.Name()))
	}
	if n.Mode.Type() == tree.Regular {
		err = data.checkEmpty()
	}
	if errors.Is(err, fs.ErrPermission) { // as with a lock file; there is nothing to read
		return n, nil
	}
	return n, err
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
