// Package overlay names what layers and composefs images store for overlayfs to act on.
package overlay

import "strings"

// ComposefsMagic starts a composefs image.
const ComposefsMagic = "\x9a\x62\x78\xd0"

// The xattrs that overlayfs acts on, and hides.
const (
	prefix = "trusted.overlay."

	Redirect = prefix + "redirect" // the path of a file's data in a lower layer
	Metacopy = prefix + "metacopy" // marks a file whose data is there
	Opaque   = prefix + "opaque"   // with the value "y", a directory hides all that lower layers have in it
	Whiteout = prefix + "whiteout" // makes an empty file a whiteout, since Linux 6.7
	// Origin makes overlayfs look for whiteouts in a directory that no other layer has. Without it
	// they are listed.
	Origin = prefix + "origin"

	// MetacopyHeader comes before a digest: a version of 0, the value's length, no flags, and SHA-256.
	MetacopyHeader = "\x00\x24\x00\x01"
)

// Overlayfs shows an escaped xattr with one "overlay." less, and does not act on it.
const escapedPrefix = prefix + "overlay."

// A whiteout that is meant for an overlayfs above this one is an empty file with a mark, in a
// directory with two. Each stands under both prefixes: that overlayfs may be mounted with userxattr.
const (
	WhiteoutMark  = "whiteout"
	WhiteoutsMark = "whiteouts"
	OpaqueMark    = "opaque"
	HasWhiteouts  = "x" // the value of OpaqueMark
)

// MarkPrefixes are those two prefixes, as stored.
var MarkPrefixes = [...]string{escapedPrefix, "user.overlay."}

// Escape returns the name under which an xattr must be stored to be seen through overlayfs.
func Escape(name string) string {
	if rest, ok := strings.CutPrefix(name, prefix); ok {
		return escapedPrefix + rest
	}
	return name
}

// Unescape returns the name under which overlayfs shows a stored xattr, if it does.
func Unescape(stored string) (name string, shown bool) {
	if rest, ok := strings.CutPrefix(stored, escapedPrefix); ok {
		return prefix + rest, true
	}
	return stored, !strings.HasPrefix(stored, prefix)
}
