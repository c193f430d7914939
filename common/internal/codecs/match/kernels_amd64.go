//go:build !purego

package match

import (
	"slices"

	"github.com/mkimg/mkimg/common/internal/codecs/processor"
)

func linkGroups(links, heads []uint32, src []byte, h *gramHash, stamp uint32) {
	if processor.UseAssembly && len(links) > 0 {
		linkBMI2(links, &heads[0], &src[0], h, stamp)
		return
	}
	linkGroupsGo(links, heads, src, h, stamp)
}

func narrow(links *[linkBatch]uint16, wide *[linkBatch]uint32) {
	if processor.UseAssembly {
		narrowAVX2(links, wide)
		return
	}
	narrowGo(links, wide)
}

// quickLongest is Longest for the usual cases, and returns a negative length for the others.
func (f *Finder) quickLongest(at, least, most, window int) (length, distance int) {
	if !processor.UseAssembly {
		return -1, 0
	}
	return longestAVX2(f, at, least, most, window)
}

// SweepLZ4 does the plain steps of package lz4's search of f, and stops before any other: at the
// latest when the cost is room, or within an input's last bytes. enough is that of the level.
func (f *Frontier) SweepLZ4(finder *Finder, room, enough int) {
	if !processor.UseAssembly {
		return
	}
	for before := -1; before != f.Cost(); {
		before = f.Cost()
		at, _ := f.Current()
		finder.need(at + linkBatch/2)
		f.offered = slices.Grow(f.offered, 2*linkBatch)
		sweepLZ4AVX2(f, finder, min(room, settleAfter), enough)
	}
}

//go:noescape
func linkBMI2(links []uint32, heads *uint32, src *byte, h *gramHash, stamp uint32)

//go:noescape
func narrowAVX2(links *[linkBatch]uint16, wide *[linkBatch]uint32)

//go:noescape
func longestAVX2(f *Finder, at, least, most, window int) (length, distance int)

//go:noescape
func sweepLZ4AVX2(f *Frontier, finder *Finder, stop, enough int)

// Ramp points to the first of 288 words of ones, which follow as many of zeros. Vectors loaded near
// it mask a range of match lengths.
var Ramp = func() *int64 {
	var words [2 * 288]int64
	ones := words[len(words)/2:]
	for i := range ones {
		ones[i] = -1
	}
	return &ones[0]
}()
