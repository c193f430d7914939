// Package edges holds the edge sweep: tests that move the ends of streams, inodes, inline tails and
// indexes across the edges of blocks and pages, in every codec and layout, and read the result through
// the kernel. A fault of this kind shows in one image of thousands, so ordinary trees do not find it.
//
// Each test also checks that its image has the cases that it was made for.
package edges
