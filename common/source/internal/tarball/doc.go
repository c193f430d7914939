// Package tarball reads tar archives of every dialect, from a file or a stream.
//
// Open undoes any compression. A Reader then turns the headers of each member into a load.Member
// (reader.go), with what pax records override (pax.go) and the map of a sparse file (sparse.go),
// and hands over its data (data.go). The blocks themselves are described in package tarformat.
package tarball
