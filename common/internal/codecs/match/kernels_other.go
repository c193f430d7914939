//go:build !amd64 || purego

package match

func linkGroups(links, heads []uint32, src []byte, h *gramHash, stamp uint32) {
	linkGroupsGo(links, heads, src, h, stamp)
}

func narrow(links *[linkBatch]uint16, wide *[linkBatch]uint32) { narrowGo(links, wide) }

func (f *Finder) quickLongest(_, _, _, _ int) (length, distance int) { return -1, 0 }

// SweepLZ4 leaves all steps to its caller where there is no assembly.
func (f *Frontier) SweepLZ4(_ *Finder, _, _ int) {}
