// Package xz writes and reads .xz streams. A Stream walks the blocks of any stream, of any length.
// The Encoder and the Decode functions work from buffer to buffer, on the streams that SquashFS
// stores: LZMA2, optionally behind one branch converter.
//
// It stands in for a library because no Go library has the branch converters; package lzma gives
// the other reasons. The Encoder picks a block's converter by counting the targets of its calls.
// On 128 KiB blocks of an x86 root file system and of the C libraries for ARM, Thumb and ARM64,
// that saves 2.5% to 4.9%, and comes within 0.02% of compressing each block both ways.
//
// Decode, DecodePrefix and Describe are safe for concurrent use, and their memory does not depend
// on the dictionary that a stream declares. An Encoder is not safe for concurrent use.
package xz
