// Package layout is a map of an image's bytes, in terms that fit both formats.
//
// A format's reader tells a Builder what it finds where, in any order and as often as it likes.
// The Builder accounts for the rest, so the spans of a Map cover each byte exactly once.
//
// It is low-level. For a report on an image, run mkimg inspect --json.
package layout
