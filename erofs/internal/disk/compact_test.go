package disk

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// randomEntries returns the index of extents in consecutive pclusters.
func randomEntries(random *rand.Rand, big bool) (entries []Lcluster) {
	block := 1 + random.Uint32N(1000)
	for range 1 + random.IntN(30) {
		entries = append(entries, Lcluster{Kind: LclusterType(random.IntN(2)), Offset: uint16(random.IntN(4096)), Block: block})
		nonheads, blocks := uint16(random.IntN(1<<random.IntN(6))), uint16(1)
		for k := uint16(1); k <= nonheads; k++ {
			c := Lcluster{Kind: LclusterNonhead, Back: k, Forward: nonheads + 1 - k}
			if big && k == 1 {
				blocks += uint16(random.IntN(16))
				c.Back = BlockCountFlag | blocks
			}
			entries = append(entries, c)
		}
		block += uint32(blocks)
	}
	return entries
}

func TestCompactIndexesUnpackToTheirEntries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		advise := Advise(random.IntN(4)) // 2B packs, and big pclusters
		entries := randomEntries(random, advise&AdviseBigHead1 != 0)
		x := NewCompactIndex(8*random.Int64N(4), int64(len(entries)), advise)
		packs := x.Append(nil, slices.Values(entries))
		if !x.Holds(slices.Values(entries)) || int64(len(packs)) != x.Size() {
			t.Fatalf("%+v does not hold its entries, or takes %d bytes and not %d", x, len(packs), x.Size())
		}
		for k, want := range entries {
			var got [Pack2BEntries]Lcluster
			p := x.PackOf(int64(k))
			x.Unpack(got[:], p, packs[p.Offset:][:p.Size], MinValueBits)
			slot := int64(k) - p.First
			if slot < p.Slots-1 || want.IsBlockCount() {
				want.Forward = 0
			}
			if got[slot] != want {
				t.Fatalf("%+v: entry %d is %+v, want %+v", x, k, got[slot], want)
			}
		}
	}
}

func TestWhatACompactIndexCannotHold(t *testing.T) {
	head := func(block uint32) Lcluster { return Lcluster{Kind: LclusterHead1, Block: block} }
	for name, c := range map[string]struct {
		entries []Lcluster
		holds   bool
	}{
		"a jump between packs": {[]Lcluster{head(5), head(6), head(90), head(91)}, true},
		"a head with no block": {[]Lcluster{head(5), {NoBlock: true}}, true},
		"a jump within a pack": {[]Lcluster{head(5), head(7)}, false},
		"a shared pcluster":    {[]Lcluster{head(5), head(5)}, false},
		"a base below zero":    {[]Lcluster{head(0)}, false},
		"a partial reference":  {[]Lcluster{{Kind: LclusterHead1, Block: 5, Partial: true}}, false},
	} {
		if got := NewCompactIndex(0, int64(len(c.entries)), 0).Holds(slices.Values(c.entries)); got != c.holds {
			t.Errorf("%s: Holds gives %v", name, got)
		}
	}
}
