package tree

import "io"

// DataID names a regular file's data in a Store. Inodes may share one.
type DataID uint32

// NoData is the data of an empty file. A Store never returns it.
const NoData DataID = 0

// Content is file data that can be opened later, from any goroutine.
//
// The reader gives exactly the announced size, or an error that names the path; its Close reports
// a file that changed meanwhile. If it is an io.ReaderAt, parts are read in parallel.
// It may be a HoleFinder.
type Content interface {
	Open() (io.ReadCloser, error)
}

// A HoleFinder is a reader of file data that knows runs of zeros without reading them.
type HoleFinder interface {
	// NextData returns the first range at or after offset that may hold other bytes than zeros,
	// or the file's size twice. It may be called at any time, and does not move the reader.
	NextData(offset int64) (start, end int64, err error)
	// SkipZeros moves a sequential reader past n bytes that lie in a hole.
	SkipZeros(n int64) error
}

// A Store takes the data of files that are not empty, in source order, from one goroutine.
type Store interface {
	// AddStream reads size bytes from r, which may be a HoleFinder, before it returns.
	AddStream(size int64, r io.Reader) (DataID, error)
	// AddContent takes data that stays readable until its source is closed.
	AddContent(size int64, c Content) (DataID, error)
}
