// Package dropin holds what the modes that stand in for a C tool have in common. Each tool has a
// package below this one, which reads that tool's command line, with its defaults, and turns it
// into the library's options.
//
// A flag is honoured, or it cannot change an image (such as a number of reader threads), or it is
// refused by name. The tests in this package run both tools and compare the mounted images.
package dropin
