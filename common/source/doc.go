// Package source makes the inputs of mkimg.Build: directories, tar archives, container images, file
// system images, fs.FS values and entries made in Go.
//
// Start with mkimg.OpenSource, which tells a path's kind by its bytes. For what has no path, there
// are [Tar], [FS], [Entries] and [Generate].
//
//	files := source.FS(embedded)
//	defer files.Close()
//	result, err := mkimg.Build(ctx, "root.erofs", mkimg.Options{}, files)
//
// [Load] and the stores are low-level: Build calls them to lay its sources into one tree.Tree, and
// to hand their file data to a tree.Store. The tree and the order of the data depend on the
// source's content alone: not on the number of jobs, the order of a host directory, or whether a tar
// is a file, a pipe or compressed. Xattrs reach the tree as the source has them, also those that no
// image can hold.
//
// A Source is used by one Load at a time. The Content that it gives to a Store can be read from
// any goroutine until the Source is closed.
package source
