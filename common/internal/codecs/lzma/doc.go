// Package lzma encodes and decodes LZMA from buffer to buffer, in three framings: EROFS's
// MicroLZMA, the LZMA2 chunks inside an xz stream, and (decoding only) the .lzma container.
//
// It stands in for a library because no Go library writes MicroLZMA or fills an output of fixed
// size, and because github.com/ulikunitz/xz, the one kept library, makes 128 KiB blocks a tenth
// larger than liblzma does and allocates whatever dictionary a stream declares. The tests use
// that library as the independent decoder.
//
// On 96 blocks of 128 KiB spread evenly over a Debian root file system, level 6 is 0.5% smaller
// than level 6 of liblzma 5.4 and takes 0.52 of its CPU time; decoding takes 1.1 times liblzma's.
//
// A block passes through these stages, the same at every level:
//
//	chooser.go  picks lc, lp and pb from a sample
//	noise.go    finds stretches that will not shrink, which skip the next two stages
//	finder.go   finds the nearest match of each length in hash chains
//	parser.go   finds the cheapest path through matches and literals, at the prices of price.go
//	symbols.go  codes the path
//
// The Decode functions are safe for concurrent use. An Encoder is not. Its tables grow with its
// input and window, to about 16 MiB for a window of 1 MiB and 40 MiB at most.
package lzma
