// Package disk holds the on-disk structures of EROFS, each with the code that parses and appends it.
// It does no I/O and makes no choices: those belong to the reader and the writer in package erofs.
//
// Read it in the order in which Linux meets the structures:
//
//	superblock.go, features.go   the one structure with a fixed place, and its feature bits
//	algorithm.go                 the codecs, and their settings, which follow the superblock
//	inode.go, xattr.go           an inode, and the extended attributes that follow it
//	directory.go                 the content of a directory
//	chunks.go                    the map of an uncompressed file that is not contiguous
//	map.go                       the start of a compressed file's map, which goes on as
//	index.go, compact.go         a full or a compact index, or as
//	extents.go                   encoded extents
//
// The number beside a field is its offset in bytes. docs/glossary.md defines the terms.
package disk
