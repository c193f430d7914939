package action

import (
	"os"
	"path"
	"slices"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/hoststat"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// Excludes reports whether a path that a source has is left out.
func (l *List) Excludes(s *Scene, imagePath string) bool {
	stat, err := hoststat.Lstat(s.HostPath(imagePath))
	if err != nil {
		return false // whoever reads it reports that
	}
	return anyHolds(l.exclude, file{s, imagePath, &tree.Inode{Mode: stat.Mode, UID: stat.UID, GID: stat.GID, Size: stat.Size}})
}

func anyHolds(tests []test, f file) bool {
	return slices.ContainsFunc(tests, func(t test) bool { return t(f) })
}

// ChangeAttributes sets owners and modes.
func (l *List) ChangeAttributes(s *Scene) {
	if len(l.attributes) == 0 {
		return
	}
	for imagePath, n := range s.Tree.All() {
		for _, a := range l.attributes {
			if a.test(file{s, imagePath, n}) {
				a.change(n)
			}
		}
	}
}

// Remove prunes files, and then directories that are empty.
func (l *List) Remove(s *Scene) {
	root := file{s, "/", s.Tree.Root}
	if len(l.prune) > 0 {
		removeBelow(root, func(f file) bool { return anyHolds(l.prune, f) }, never)
	}
	if len(l.empty) > 0 {
		removeBelow(root, never, func(f file) bool { return f.inode.IsDir() && len(f.inode.Entries()) == 0 && anyHolds(l.empty, f) })
	}
}

func never(file) bool { return false }

// removeBelow asks about each entry before its contents, and again after them.
func removeBelow(dir file, before, after test) {
	for _, entry := range slices.Clone(dir.inode.Entries()) {
		f := file{dir.Scene, path.Join(dir.path, entry.Name), entry.Inode}
		if !before(f) {
			removeBelow(f, before, after)
			if !after(f) {
				continue
			}
		}
		dir.inode.RemoveChild(entry.Name)
	}
}

// wasEmptied reports whether a directory has entries on the host.
func wasEmptied(dir file) bool {
	entries, _ := os.ReadDir(dir.HostPath(dir.path)) // a pseudo directory has none
	return len(entries) > 0
}

// ChangeXattrs filters and adds xattrs. A file with several names is tested by its first.
func (l *List) ChangeXattrs(s *Scene) {
	if len(l.dropXattrs)+len(l.keepXattrs)+len(l.addXattrs) == 0 {
		return
	}
	seen := make(map[*tree.Inode]bool)
	for imagePath, n := range s.Tree.All() {
		if !seen[n] {
			seen[n] = true
			n.Xattrs = s.Tree.Xattrs.Intern(l.xattrsOf(file{s, imagePath, n}))
		}
	}
}

func (l *List) xattrsOf(f file) []xattr.Attr {
	drop, keep := applying(l.dropXattrs, f), applying(l.keepXattrs, f)
	attrs := slices.DeleteFunc(slices.Clone(f.inode.Xattrs.Attrs()), func(attr xattr.Attr) bool {
		matches := func(filter xattrFilter) bool { return filter.matches(attr.Name) }
		return slices.ContainsFunc(drop, matches) || len(keep) > 0 && !slices.ContainsFunc(keep, matches)
	})
	for _, a := range l.addXattrs {
		if a.test(f) {
			attrs = append(attrs, a.attr)
		}
	}
	return attrs
}

func applying(filters []xattrFilter, f file) []xattrFilter {
	return slices.DeleteFunc(slices.Clone(filters), func(filter xattrFilter) bool { return !filter.test(f) })
}

// IsRaw reports whether the file at a path of the finished tree is stored uncompressed.
func (l *List) IsRaw(s *Scene, imagePath string) bool {
	f, ok := file{Scene: s}.walk(imagePath)
	return ok && anyHolds(l.raw, f)
}
