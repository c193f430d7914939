// Package lzma encodes and decodes LZMA in three framings: EROFS's MicroLZMA, the LZMA2 chunks
// inside an xz stream, and (decoding only) the plain streams of .lzma and lzip files. Images are
// handled from buffer to buffer; a Reader and a ChunkReader take streams of any length.
//
// It stands in for a library because no Go library writes MicroLZMA or fills an output of fixed
// size, and because github.com/ulikunitz/xz, the one kept library, makes 128 KiB blocks a tenth
// larger than liblzma does, decodes slowly, and allocates whatever dictionary a stream declares.
// The tests use that library as the independent decoder.
//
// A block passes through these stages, the same at every level:
//
//	chooser.go  picks lc, lp and pb from a sample
//	noise.go    finds stretches that will not shrink, which skip the next two stages
//	finder.go   finds the nearest match of each length in hash chains
//	parser.go   finds the cheapest path through matches and literals, at the prices of price.go
//	symbols.go  codes the path
//
// On amd64 the finder, the parser and the decoder's loop are in assembly. Read their twins in Go
// first: they give the same bytes, and the build tag purego selects them.
//
// The Decode functions are safe for concurrent use. An Encoder is not. Its tables grow with its
// input and window, to 24 MiB for a window of 1 MiB and 40 MiB at most.
package lzma
