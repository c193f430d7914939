package load

import (
	"github.com/mkimg/mkimg/common/tree"
)

// Merge lays the directory upper over lower. One that was only implied changes no metadata.
func (l *Loader) Merge(lower, upper *tree.Inode) {
	if implied := tree.ImpliedDirectory(); upper.Mode != implied.Mode || upper.UID != 0 || upper.GID != 0 ||
		upper.Mtime != implied.Mtime || upper.Xattrs != nil {
		pending := l.namedACLs[upper]
		if l.Describe(lower, upper); pending != (ACLTexts{}) {
			l.namedACLs[lower] = pending
		}
	}
	for _, entry := range upper.Entries() {
		if old := lower.Child(entry.Name); old != nil && old.IsDir() && entry.Inode.IsDir() {
			l.Merge(old, entry.Inode)
		} else {
			lower.SetChild(entry.Name, entry.Inode)
		}
	}
}
