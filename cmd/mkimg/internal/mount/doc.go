// Package mount serves an open image through FUSE.
//
// An image never changes, so the server keeps almost no state and the kernel is told to keep all:
//
//   - The kernel's name for an inode is its lookup.ID, so there is no table of inodes.
//   - Attributes, names, absent names, listings, symlink targets and data are cached for ever.
//   - READDIRPLUS gives a directory's attributes with its names, which saves a LOOKUP for each.
//   - OPEN, OPENDIR and FLUSH are declined once, after which the kernel stops sending them.
//
// The kernel caches no xattr, so each is a request. The name filter answers for the absent ones.
package mount
