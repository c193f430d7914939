//go:build unix

package hostdir

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"syscall"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tally"
)

// take puts a scanned entry into the tree.
func (w *walker) take(e *scanned) error {
	skipped := slices.ContainsFunc(w.Skip, e.is)
	// Under another name, even an earlier image is an entry that the user wants.
	if e.is(w.Replaced) && e.meta.Mode.Type() == tree.Regular && (!skipped || e.linked() && e.name != w.Replaced.Name()) {
		return e.dir.failure("read", e.name, load.ErrReplaced)
	}
	switch {
	case skipped:
		return nil
	case e.err != nil:
		return e.err
	case e.meta.IsDir() != (e.listed != nil) || e.listed != nil && e.listed.id != e.id:
		return e.dir.failure("read", e.name, content.ErrChanged)
	}
	if w.SetXattrs(&e.meta, e.xattrs) {
		w.Tree.Warn(tally.DenialLost, func() string { return path.Clean(w.prefix + e.dir.path + "/" + e.as) })
	}
	switch {
	case e.listed == e.dir:
		w.Describe(e.dir.inode, &e.meta)
	case e.listed != nil:
		e.listed.inode = w.Place(e.dir.inode, e.as, &e.meta)
	case e.linked():
		return w.takeLink(e)
	default:
		return w.addData(w.Place(e.dir.inode, e.as, &e.meta), e)
	}
	return nil
}

func (w *walker) takeLink(e *scanned) error {
	file, err := w.links.find(w.Ctx, e)
	if err != nil {
		return err
	}
	if file.inode != nil {
		e.dir.inode.SetChild(w.KeepName(e.as), file.inode)
		return nil
	}
	file.inode = w.Place(e.dir.inode, e.as, &e.meta)
	return w.addData(file.inode, e)
}

func (w *walker) addData(n *tree.Inode, e *scanned) error {
	switch file := e.file(); {
	case n.Mode.Type() != tree.Regular || n.Size == 0 && file.trusted:
		return nil
	case n.Size == 0:
		return file.checkEmpty()
	case n.Size > load.MaxFileSize:
		return e.dir.failure("read", e.name, fmt.Errorf("the file is larger than the limit of %d bytes", int64(load.MaxFileSize)))
	default:
		return w.AddContent(n, w.files.Add(file), w.NeedOf(w.prefix+e.dir.path, e.as))
	}
}

func (e *scanned) file() hostFile {
	return hostFile{dir: e.dir, name: e.name, id: e.id, size: e.meta.Size, mtime: e.meta.Mtime, hasHoles: e.hasHoles, trusted: e.trusted()}
}

// is reports whether the entry is the file that info describes. info may be nil.
func (e *scanned) is(info fs.FileInfo) bool {
	if info == nil || e.listed != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok || e.id != (fileID{uint64(stat.Dev), stat.Ino}) { //nolint:unconvert // not on every system
		return false
	}
	// The image being written keeps its name, and the one that it replaces its size and time.
	return e.trusted() || e.name == info.Name() || e.meta.Size == info.Size() && e.meta.Mtime.Sec == info.ModTime().Unix()
}
