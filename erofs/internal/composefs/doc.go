// Package composefs writes the EROFS images of composefs.
//
// Such an image holds a tree's metadata, and is mounted as the lower layer of an overlayfs. A file
// of more than 64 bytes is only a stub, whose xattrs send overlayfs to an object named by the
// fs-verity digest of the content. The image is known by its own digest, so the writer has no
// choices: each byte is the one that mkcomposefs 1.0.8 writes for the same tree.
//
//	| header | superblock | inodes, breadth first | shared xattrs | directory and symlink blocks |
//	0        1024         1152
//
// Writing takes four steps: layer.go turns the tree into what overlayfs must see, xattrs.go picks
// the shared xattrs, layout.go gives everything its address, and encode.go writes the bytes.
// internal/read/objects undoes the first step for a reader.
package composefs
