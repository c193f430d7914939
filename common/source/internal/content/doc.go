// Package content holds the shapes in which sources keep bytes: a Blob is a whole input, a Section
// is one file's data inside it, and a SparseSection is a Section without the file's holes.
package content
