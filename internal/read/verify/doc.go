// Package verify checks a whole image: what both formats share here, and the rest through the
// format's own lookup.Check.
package verify
