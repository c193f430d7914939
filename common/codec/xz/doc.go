// Package xz writes and reads whole .xz streams from buffer to buffer, as SquashFS stores them:
// LZMA2, optionally behind one branch converter.
//
// It stands in for a library because no Go library has the branch converters; package lzma gives
// the other reasons. Decode, DecodePrefix and Describe are safe for concurrent use, and their
// memory does not depend on the dictionary that a stream declares.
package xz
