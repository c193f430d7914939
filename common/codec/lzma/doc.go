// Package lzma encodes and decodes LZMA from buffer to buffer, in three framings: EROFS's
// MicroLZMA, the LZMA2 chunks inside an xz stream, and (decoding only) the .lzma container.
//
// It stands in for a library because no Go library writes MicroLZMA or fills an output of fixed
// size, and because github.com/ulikunitz/xz, the one kept library, makes 128 KiB blocks a tenth
// larger than liblzma does and allocates whatever dictionary a stream declares. The tests use
// that library as the independent decoder.
//
// The Decode functions are safe for concurrent use. An Encoder is not.
package lzma
