// Package tarball reads tar archives of every dialect, from a file or a stream.
//
// Open undoes any compression. A Reader then finds each member's headers (reader.go) and turns them
// into a load.Member (member.go), with what pax records override (pax*.go) and the map of a sparse
// file (sparse.go), and hands over its data (data.go). Package tarformat describes the blocks.
//
// Where dialects leave a doubt, the result is what GNU tar unpacks.
package tarball
