package rules

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/xattr"
	"github.com/mkimg/mkimg/xattr/selinux"
)

const selinuxConfig = "/etc/selinux/config"

// sourcePolicy reads the file_contexts of the policy that the tree's own config selects.
func sourcePolicy(files *treeFiles) (*selinux.Contexts, error) {
	path, err := PolicyPath(files.open)
	if err != nil {
		return nil, err
	}
	return selinux.Load(path, files.open)
}

// PolicyPath returns where a tree, whose files open opens, has the file_contexts that its config selects.
func PolicyPath(open func(path string) (io.ReadCloser, error)) (string, error) {
	config, err := readText(open, selinuxConfig)
	if err != nil {
		return "", err
	}
	policy := ""
	for _, line := range config.Records() {
		if key, value, _ := strings.Cut(line, "="); strings.EqualFold(textfile.Trim(key), "SELINUXTYPE") {
			policy = strings.Trim(textfile.Trim(value), `"'`)
		}
	}
	if policy == "" {
		return "", errors.New(selinuxConfig + " in the source names no policy in SELINUXTYPE=")
	}
	return "/etc/selinux/" + policy + "/contexts/files/file_contexts", nil
}

// label gives each path its label, but for the inodes in keep.
func (r *Rules) label(ctx context.Context, t *tree.Tree, files *treeFiles, keep map[*tree.Inode]bool) (err error) {
	if r.config.FileContexts == autoContexts {
		if r.contexts, err = sourcePolicy(files); err != nil {
			return fmt.Errorf("Options.FileContexts auto: %w", err)
		}
	}
	if r.contexts == nil {
		return nil
	}
	t.Freeze()
	l := labeller{
		ctx: ctx, tree: t, contexts: r.contexts, keep: keep,
		mountPoint: strings.TrimSuffix(r.config.MountPoint, "/"),
		sets:       make(map[relabelling]*xattr.Set),
		linked:     make(map[*tree.Inode]*linkGroup),
	}
	if _, err := l.relabel(t.Root, "/"); err != nil {
		return err
	}
	return l.directory(t.Root, "")
}

type labeller struct {
	ctx        context.Context
	tree       *tree.Tree
	contexts   *selinux.Contexts
	mountPoint string
	keep       map[*tree.Inode]bool
	sets       map[relabelling]*xattr.Set
	linked     map[*tree.Inode]*linkGroup
}

type relabelling struct {
	set   *xattr.Set
	label string
}

// linkGroup is what became of an inode with several paths.
type linkGroup struct {
	original *xattr.Set
	inodes   map[*xattr.Set]*tree.Inode
}

func (l *labeller) directory(dir *tree.Inode, path string) error {
	for _, entry := range dir.Entries() {
		child := path + "/" + entry.Name
		n, err := l.relabel(entry.Inode, child)
		if err == nil && n.IsDir() {
			err = l.directory(n, child)
		}
		if err != nil {
			return err
		}
		if n != entry.Inode {
			dir.SetChild(entry.Name, n)
		}
	}
	return nil
}

// relabel returns the inode for path: n, or a copy if another path gave n another label.
func (l *labeller) relabel(n *tree.Inode, path string) (*tree.Inode, error) {
	if err := context.Cause(l.ctx); err != nil || l.keep[n] {
		return n, err
	}
	label, err := l.contexts.Lookup(l.mountPoint+path, fileModes[n.Mode.Type()])
	if errors.Is(err, selinux.ErrNoRule) {
		l.tree.Warn("no rule in file_contexts gives a label", func() string { return path })
	} else if err != nil {
		return nil, err
	}
	if n.IsDir() || n.Nlink == 1 {
		n.Xattrs = l.with(n.Xattrs, label)
		return n, nil
	}

	group := l.linked[n]
	if group == nil {
		group = &linkGroup{original: n.Xattrs}
		n.Xattrs = l.with(n.Xattrs, label)
		group.inodes, l.linked[n] = map[*xattr.Set]*tree.Inode{n.Xattrs: n}, group
	}
	set := l.with(group.original, label)
	if group.inodes[set] == nil {
		twin := *n
		twin.Xattrs, group.inodes[set] = set, &twin
		l.tree.Note("a hard link needs another label, and becomes an inode that shares the data", func() string { return path })
	}
	return group.inodes[set], nil
}

// with returns set with a label. Without one the source's label stays, as it does under setfiles.
func (l *labeller) with(set *xattr.Set, label string) *xattr.Set {
	if label == "" {
		return set
	}
	key := relabelling{set, label}
	result, ok := l.sets[key]
	if !ok {
		result = l.tree.Xattrs.With(set, xattr.Attr{Name: xattr.SELinux, Value: label + "\x00"})
		l.sets[key] = result
	}
	return result
}

var fileModes = map[tree.Mode]fs.FileMode{
	tree.Regular:     0,
	tree.Directory:   fs.ModeDir,
	tree.Symlink:     fs.ModeSymlink,
	tree.CharDevice:  fs.ModeDevice | fs.ModeCharDevice,
	tree.BlockDevice: fs.ModeDevice,
	tree.FIFO:        fs.ModeNamedPipe,
	tree.Socket:      fs.ModeSocket,
}
