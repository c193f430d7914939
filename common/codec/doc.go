// Package codec compresses and expands the independent blocks that EROFS and SquashFS store.
//
// NewEncoder gives one worker its encoder; NewDecoder gives a decoder that any number of
// goroutines may share. Each algorithm has a package in common/internal/codecs, whose comment says
// why it is not a library's.
//
// It is low-level. To pick a codec for an image, set mkimg.Options.Compression.
package codec
