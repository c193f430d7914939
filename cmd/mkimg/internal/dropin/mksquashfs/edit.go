package mksquashfs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/action"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/hoststat"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// editor changes the tree of one build.
type editor struct {
	*job
	pseudo.Target
	ctx       context.Context
	hostFiles map[hoststat.ID]*tree.Inode // that pseudo definitions name
}

// edit applies the flags to the sources' tree. A later step overrules an earlier one.
func (j *job) edit(ctx context.Context, t *tree.Tree, store tree.Store) error {
	e := &editor{job: j, ctx: ctx, hostFiles: make(map[hoststat.ID]*tree.Inode)}
	e.Target = pseudo.Target{
		Tree: t, Store: store, NoSource: j.style != tarSource && len(j.host.grafts) == 0, NoHardlinks: j.Options.NoHardlinks,
		HostFile: e.hostFile, NewScratch: j.Scratch, Stdin: j.Env.Stdin, Stderr: j.Env.Stderr,
		Defined: make(map[*tree.Inode]bool), Undated: make(map[*tree.Inode]bool), Xattrs: make(map[*tree.Inode][]xattr.Attr),
	}
	scene := j.scene(t)

	j.host.dropDeadEnds(t.Root, "")
	e.describeImplied()
	j.pseudo.ApplyToRoot(&e.Target)
	j.actions.ChangeAttributes(scene)
	if err := j.pseudo.Apply(ctx, &e.Target); err != nil {
		return err
	}
	j.root.apply(t.Root)
	j.actions.Remove(scene)
	t.Freeze()
	if err := e.overrideAll(); err != nil {
		return err
	}
	j.actions.ChangeXattrs(scene)
	if err := e.addGivenXattrs(); err != nil {
		return err
	}
	if err := j.listFiles(t); err != nil {
		return err
	}
	return e.addEarlier()
}

// scene is what actions see. t is nil while the sources are read.
func (j *job) scene(t *tree.Tree) *action.Scene {
	return &action.Scene{Tree: t, HostPath: j.host.hostPath, BlockSize: int64(j.Options.BlockSize)}
}

// describeImplied gives their attributes to the directories that no source describes: the root
// above several sources, and those that a tar only passes through. mksquashfs ignores what a tar
// says of its root.
func (e *editor) describeImplied() {
	const rootMode, otherMode = 0o777, 0o755
	describe := func(dir *tree.Inode, mode tree.Mode) {
		dir.Mode, dir.Xattrs = tree.Directory|mode, nil
		dir.UID, dir.GID = dropin.Caller()
		if e.style == tarSource {
			e.implied.apply(dir)
		}
		e.Undated[dir] = true
	}
	for _, n := range e.Tree.Inodes[1:] {
		if n.Implied {
			describe(n, otherMode)
		}
	}
	if !e.host.hasRoot() {
		describe(e.Tree.Root, rootMode)
	}
}

// hostFile returns the inode for a pseudo definition of type l or h. If the file is in a source
// too, both names are links to one inode.
func (e *editor) hostFile(name string, follow bool) (n *tree.Inode, err error) {
	host, err := realPath(name)
	if err == nil && follow {
		host, err = filepath.EvalSymlinks(host)
	}
	if err != nil {
		return nil, err
	}
	info, err := os.Lstat(host)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s is a directory, which cannot be linked to", name)
	}
	for _, imagePath := range e.host.imagePaths(host) {
		if n, _ := e.Tree.Resolve(imagePath, false); n != nil && !e.isExcluded(imagePath) {
			return n, nil
		}
	}
	id := hoststat.Of(info).ID
	if n := e.hostFiles[id]; n != nil && id != (hoststat.ID{}) {
		return n, nil
	}
	const entry = "file"
	dir, err := e.LoadAside(e.ctx, e.Tree, e.Store, source.PathAt(host, entry))
	if err != nil {
		return nil, err
	}
	n = dir.Child(entry)
	n.Xattrs = e.Tree.Xattrs.Without(n.Xattrs, func(attr xattr.Attr) bool {
		return e.Options.NoXattrs || e.Options.ExcludeXattrFunc != nil && e.Options.ExcludeXattrFunc(attr.Name)
	})
	e.hostFiles[id] = n
	return n, nil
}

func (j *job) isExcluded(imagePath string) bool {
	return j.Options.ExcludeFunc != nil && j.Options.ExcludeFunc(imagePath)
}

func (e *editor) addGivenXattrs() error {
	if len(e.addXattrs) == 0 && len(e.Xattrs) == 0 {
		return nil
	}
	if e.Options.NoXattrs {
		return errors.New("-no-xattrs would drop the xattrs of -xattrs-add or of pseudo definitions")
	}
	for _, n := range e.Tree.Inodes {
		attrs := slices.Clone(n.Xattrs.Attrs())
		for _, attr := range e.addXattrs {
			if pseudo.CanHave(n, attr) {
				attrs = append(attrs, attr)
			}
		}
		n.Xattrs = e.Tree.Xattrs.Intern(append(attrs, e.Xattrs[n]...))
	}
	return nil
}
