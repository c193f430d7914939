// Package match holds what the codecs share for repeats: measuring and copying one, linking hash
// chains, a Finder for formats with a window of up to 64 KiB, and a Frontier that parses for the
// least size where costs are whole bytes.
package match
