// Package metadata makes all of an EROFS image but its file data, which must be in place before.
// It takes three steps, with plain data between them:
//
//	Input ──Choose──▶ Plan ──Place──▶ Addresses ──Encode──▶ bytes
//
// Choose picks the layout of each inode, and so knows the length of its record. Place gives the records
// their addresses, and looks at nothing but those lengths. Encode follows both, and decides nothing. The
// files are named for their step. Plan.Features derives the superblock's feature bits from the plan.
//
// The result is:
//
//	| long xattr prefixes | shared xattrs | records, in the order of a walk | blocks of long listings |
//
// A record is an inode and what follows it. A listing is the content of a directory or a symlink.
//
//	record = | fields | xattr area | map: a chunk table, an index or a list of extents | inline data |
//	         |<------------------------------- head ----------------------------------->|
//
// A record starts on a slot, and no part of it needs a coarser alignment. So its length does not depend
// on its address, which is what lets the steps be apart.
//
// A new layout is a Form: Choose picks it and gives its length, Encode writes it, and Features names
// the bits that it needs.
package metadata
