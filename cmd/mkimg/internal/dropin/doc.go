// Package dropin takes the command lines of mkfs.erofs 1.9 and mksquashfs 4.7, with their defaults,
// and translates them into the library's options.
//
// A flag is either honoured, or has no effect on an image and is accepted, or is refused by name.
package dropin
