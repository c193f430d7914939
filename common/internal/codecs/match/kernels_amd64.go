//go:build !purego

package match

import "golang.org/x/sys/cpu"

// UseAssembly chooses, for all codecs, between each routine in assembly and its twin in Go, which
// gives the same result. Only tests change it.
var UseAssembly = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

// linkGroups does the work of Link for whole groups, or leaves it.
func linkGroups(links, heads []uint32, src []byte, h *gramHash, stamp uint32) (done int) {
	if !UseAssembly || len(links) == 0 {
		return 0
	}
	linkBMI2(links, &heads[0], &src[0], h, stamp)
	return len(links)
}

//go:noescape
func linkBMI2(links []uint32, heads *uint32, src *byte, h *gramHash, stamp uint32)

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
