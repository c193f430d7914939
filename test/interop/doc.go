// Package interop has only tests. They read the images of mkfs.erofs and mksquashfs, made with flags
// that reach every feature of both formats, and hold the result against the kernel's.
package interop
