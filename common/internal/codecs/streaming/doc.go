// Package streaming holds what the decoders share for data that need not fit in memory: an Input that
// they read in place, a Window that they write in place, and an io.Reader over the result.
package streaming
