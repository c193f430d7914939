// Package squashfs writes and reads SquashFS 4.0 images.
//
// Most programs want mkimg.Build and mkimg.Open, which stand on this package. A Writer gives the
// block pipeline its policy and then adds the metadata. A Reader is a lookup.Backend, and is safe
// for concurrent use.
//
// An image is, back to back:
//
//	superblock, compressor options
//	data blocks and fragment blocks
//	inode table        all but directories in the order of ls -lR, then the directories
//	directory table
//	fragment, export and id tables, each followed by the positions of its blocks
//	xattr pairs, xattr id table
//
// Every table is a stream cut into metadata blocks of 8 KiB, which are compressed one by one.
// Records refer to each other by where those blocks land, so a record cannot be written before all
// blocks ahead of its target are compressed. Only directory inodes refer to the directory table:
// keeping them apart lets the rest be compressed on all cores.
package squashfs
