// Package source turns directories, tar archives, container images, file system images, fs.FS
// values and entries made in Go into one tree.Tree, and hands their file data to a tree.Store.
//
//	src, err := source.Open("rootfs.tar.zst", source.Options{})
//	...
//	defer src.Close()
//	err = source.Load(ctx, t, store, source.LoadOptions{}, src)
//
// The tree and the order of the data depend on the source's content alone: not on the number of
// jobs, the order of a host directory, or whether a tar is a file, a pipe or compressed. Xattrs
// reach the tree as the source has them, also those that no image can hold.
//
// A Source is used by one Load at a time. The Content that it gives to a Store can be read from
// any goroutine until the Source is closed.
package source
