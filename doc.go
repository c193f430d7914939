// Package mkimg builds and reads EROFS and SquashFS images, without root, a mount or another
// program.
//
// [Build] turns sources, such as a directory, a tar or a container image, into an image. The same
// input, options and version of mkimg give the same bytes, and whatever the image cannot hold is
// in the Result's warnings. [Open] reads an image of either format as an io/fs file system with
// owners, devices and xattrs.
//
// [Options] also make a build keep a cache for the next one, seal its image with dm-verity, or write
// a composefs image. Package registry gives sources that lie in a container registry.
//
// Builds may run side by side. All that they share in a process is pools of buffers and a list of
// temporary files, and neither reaches an image.
package mkimg
