// Package mkimg builds and reads EROFS and SquashFS images, without root, a mount or another
// program.
//
// Build turns sources, such as a directory, a tar or a container image, into an image. The same
// input, options and version of mkimg give the same bytes, and whatever the image cannot hold is
// in the Result's warnings. Open reads an image of either format as an io/fs file system with
// owners, devices and xattrs.
//
// The package keeps no global state, so builds may run side by side.
package mkimg
