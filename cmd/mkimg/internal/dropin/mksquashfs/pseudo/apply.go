package pseudo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os/exec"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/xattr"
)

// Target is a tree under construction, and what definitions need to change it.
type Target struct {
	Tree  *tree.Tree
	Store tree.Store
	// NoSource says that the root comes from the definitions too.
	NoSource    bool
	NoHardlinks bool
	// HostFile returns the inode for a file of the host, which is not a directory.
	HostFile   func(path string, follow bool) (*tree.Inode, error)
	NewScratch func() (*outfile.Scratch, error)
	// Stdin and Stderr are those of commands.
	Stdin  io.Reader
	Stderr io.Writer

	// Defined gets each inode whose mode and owner a definition gave, and Undated each new one
	// that has no time yet.
	Defined, Undated map[*tree.Inode]bool
	// Xattrs gets the xattrs that the definitions add, since no filter may see them.
	Xattrs map[*tree.Inode][]xattr.Attr
}

type applier struct {
	*Set
	*Target
	ctx  context.Context
	made map[*Definition]*tree.Inode
}

// ApplyToRoot describes the root of a target that has no source. It comes before Apply.
func (s *Set) ApplyToRoot(target *Target) {
	if root := cmp.Or(s.root.definition, s.Default); target.NoSource {
		target.describe(target.Tree.Root, root)
		target.Undated[target.Tree.Root] = root.time == nil
	} else if s.root.definition != nil {
		s.ignore(s.root.definition, `the root is defined only if the source is "-"; -root-mode, -root-uid and -root-gid change it`)
	}
}

// Apply changes the target's tree. It runs the commands of the definitions that take effect.
func (s *Set) Apply(ctx context.Context, target *Target) error {
	a := &applier{s, target, ctx, make(map[*Definition]*tree.Inode)}
	return cmp.Or(a.addXattrs(a.Tree.Root, &s.root), a.directory(a.Tree.Root, &s.root))
}

// directory applies the definitions below n. As in mksquashfs, the source's subdirectories come
// first, which decides between two definitions for names of one file.
func (a *applier) directory(dir *tree.Inode, n *node) error {
	names := slices.Sorted(maps.Keys(n.children))
	for _, name := range names {
		if child := dir.Child(name); child != nil && child.IsDir() {
			if err := a.directory(child, n.children[name]); err != nil {
				return err
			}
		}
	}
	for _, name := range names {
		if err := a.entry(dir, name, n.children[name]); err != nil {
			return err
		}
	}
	return nil
}

func (a *applier) entry(dir *tree.Inode, name string, n *node) (err error) {
	d, inode := n.definition, dir.Child(name)
	inSource := inode != nil
	switch {
	case inSource && d == nil:
	case inSource && d.letter == 'm':
		a.describe(inode, d)
	case inSource:
		a.ignore(d, "the source has this path, and it stays; exclude it to replace it")
	case d != nil && d.letter == 'm':
		a.ignore(d, "matches no path")
	case d != nil:
		if inode, err = a.inodeOf(d); err != nil {
			return d.wrap(err)
		}
	case a.Default != nil && len(n.children) > 0:
		inode = a.newInode(a.Default)
	}
	switch {
	case len(n.children) > 0 && (inode == nil || !inode.IsDir()):
		return n.first.wrap(fmt.Errorf("there is no directory %q on the way; -pd makes missing ones", name))
	case inode == nil && len(n.xattrs) > 0:
		return n.xattrs[0].wrap(errors.New("there is no such path"))
	case inode == nil:
		return nil
	case inSource:
		return a.addXattrs(inode, n)
	}
	dir.SetChild(name, inode)
	return cmp.Or(a.addXattrs(inode, n), a.directory(inode, n))
}

func (t *Target) describe(n *tree.Inode, d *Definition) {
	n.Mode, n.UID, n.GID = n.Mode.Type()|d.inode.Mode&tree.PermMask, d.inode.UID, d.inode.GID
	if d.time != nil {
		n.Mtime = tree.Time{Sec: d.time.Unix()}
	}
	t.Defined[n] = true
}

func (a *applier) addXattrs(inode *tree.Inode, n *node) error {
	for _, d := range n.xattrs {
		if !CanHave(inode, d.xattr) {
			return d.wrap(errors.New("only files and directories can have user xattrs"))
		}
		a.Xattrs[inode] = append(a.Xattrs[inode], d.xattr)
	}
	return nil
}

// CanHave reports whether Linux allows an xattr on a file of n's type.
func CanHave(n *tree.Inode, attr xattr.Attr) bool {
	namespace, _ := xattr.Split(attr.Name)
	return namespace != xattr.User || n.IsDir() || n.Mode.Type() == tree.Regular
}

// inodeOf makes a definition's file, once however many links it has.
func (a *applier) inodeOf(d *Definition) (n *tree.Inode, err error) {
	d = cmp.Or(d.linkTo, d)
	if n = a.made[d]; n != nil {
		return a.link(n), nil
	}
	switch d.letter {
	case 'l', 'h':
		if n, err = a.HostFile(d.argument, d.letter == 'h'); err == nil {
			n = a.link(n)
		}
	case 'f':
		n = a.newInode(d)
		err = a.runCommand(n, d.argument)
	case 'r':
		n = a.newInode(d)
		if d.data == nil {
			return nil, errors.New("no data follows the definitions")
		}
		err = a.setData(n, io.NewSectionReader(d.data, d.offset, n.Size))
	default:
		n = a.newInode(d)
	}
	a.made[d] = n
	return n, err
}

// link returns the inode for one more name of n.
func (a *applier) link(n *tree.Inode) *tree.Inode {
	if !a.NoHardlinks {
		return n
	}
	twin := new(*n)
	a.Defined[twin], a.Undated[twin] = a.Defined[n], a.Undated[n]
	return twin
}

func (a *applier) newInode(d *Definition) *tree.Inode {
	n := new(d.inode)
	a.describe(n, d)
	a.Undated[n] = d.time == nil
	return n
}

func (a *applier) runCommand(n *tree.Inode, line string) error {
	scratch, err := a.NewScratch()
	if err != nil {
		return err
	}
	defer scratch.Close()
	output, err := spool(scratch, func(w io.Writer) error {
		command := exec.CommandContext(a.ctx, "/bin/sh", "-c", line)
		command.Stdin, command.Stdout, command.Stderr = a.Stdin, w, a.Stderr
		return command.Run()
	})
	if err != nil {
		return fmt.Errorf("the command failed: %w", err)
	}
	return a.setData(n, output)
}

func (a *applier) setData(n *tree.Inode, data *io.SectionReader) (err error) {
	if n.Size = data.Size(); n.Size > 0 {
		n.Data, err = a.Store.AddStream(n.Size, data)
	}
	return err
}
