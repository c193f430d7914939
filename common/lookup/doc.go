// Package lookup reads an image of either format as a file system.
//
// An [Image], which mkimg.Open returns, is an [io/fs.FS] that also knows owners, devices, link
// counts and xattrs. It is safe for concurrent use, and it distrusts the image: damage gives an
// error that wraps [ErrCorrupt].
//
// The work is split in two. A [Backend] parses one format and keeps no cache. This package holds
// what the formats share: access to the bytes ([Storage]), the caches and their budget, the xattr
// name filter, path resolution and the reading of file data ([Data]).
//
// Programs need only Image and Node. Backend, Storage and the rest are low-level, for the formats.
package lookup
