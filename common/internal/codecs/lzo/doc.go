// Package lzo writes and reads the bare LZO1X streams that SquashFS stores.
//
// The encoder looks for the cheapest parse, and its levels differ in how far they search.
//
// It is not github.com/anchore/go-lzo, with which the tests decode, because that library has no
// encoder and no call for decoding only the start of a stream.
package lzo
