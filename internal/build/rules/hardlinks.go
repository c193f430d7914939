package rules

import "github.com/mkimg/mkimg/common/tree"

// partHardLinks gives each name in a frozen tree an inode of its own. The copies share their data.
func partHardLinks(t *tree.Tree) {
	named := make([]bool, len(t.Inodes))
	for _, dir := range t.Inodes {
		for _, entry := range dir.Entries() {
			if named[entry.Inode.Index] {
				dir.SetChild(entry.Name, new(*entry.Inode))
			}
			named[entry.Inode.Index] = true
		}
	}
	t.Freeze()
}
