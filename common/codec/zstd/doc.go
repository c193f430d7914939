// Package zstd writes and reads the single Zstandard frames (RFC 8878) that EROFS and SquashFS store.
package zstd
