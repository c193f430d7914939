// Package lz4 writes and reads the bare LZ4 blocks that EROFS and SquashFS store.
package lz4
