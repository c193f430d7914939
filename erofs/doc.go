// Package erofs reads and writes EROFS images, as of Linux 6.18 and erofs-utils 1.9.
//
// Most programs want mkimg.Build and mkimg.Open, which stand on this package.
//
// Only the superblock has a fixed place. All else is found from it, and may lie in any order:
//
//	superblock ─▶ root inode ─▶ directory entries ─▶ inodes
//	inode      =  fields | xattr area | inline tail, chunk table or compression index
//
// A Writer gives the pipeline a Policy for the file data, and then Finish adds the rest. The on-disk
// structures are in internal/disk, and the three steps that make the metadata in internal/metadata.
// EncodeComposefs is a writer of its own, because a composefs image leaves no choices.
//
// A Reader is a lookup.Backend and is safe for concurrent use. It distrusts every number: damage
// gives an error that wraps lookup.ErrCorrupt. It also offers a deep check, for the faults that
// the kernel or fsck.erofs lets pass, and a map of the image's bytes.
package erofs
