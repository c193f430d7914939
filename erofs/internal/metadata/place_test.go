package metadata

import (
	"math/rand/v2"
	"testing"

	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// randomPlan has records of all lengths that Choose can give.
func randomPlan(random *rand.Rand, blockSize int) *Plan {
	p := &Plan{Input: Input{Settings: Settings{BlockSize: blockSize}, Xattrs: NoXattrs()}}
	for range 40 {
		p.Xattrs.areas = append(p.Xattrs.areas, xattrArea{size: 16 + 4*random.IntN(1<<random.IntN(12))})
	}
	for range 2000 {
		r := Record{Extended: random.IntN(2) == 0, Xattrs: random.Uint32N(uint32(len(p.Xattrs.areas)))}
		r.Head = uint32(p.mapStart(r) + 4*random.IntN(1<<random.IntN(12)))
		if random.IntN(3) == 0 {
			r.Inline = uint16(blockSize - 2*disk.SlotSize - random.IntN(1<<random.IntN(9)))
		}
		p.Records = append(p.Records, r)
	}
	return p
}

func TestRecordsOverlapNothingAndKeepToTheirBlocks(t *testing.T) {
	for seed, block := range []int64{512, 4096, 4096, 65536} {
		p := randomPlan(rand.New(rand.NewPCG(uint64(seed), 0)), int(block))
		a, err := Place(p, Room{HeaderEnd: 1152, DataStart: 65536, DataEnd: 70_000})
		if err != nil {
			t.Fatal(err)
		}
		end := a.Start
		for _, key := range byAddress(a.Nids) {
			r, start := p.Records[uint32(key)], a.Origin+int64(key>>32)*disk.SlotSize
			inline := start + int64(r.Head)
			switch {
			case start < end || key>>32 == 0:
				t.Fatalf("blocks of %d: %+v at %#x has nid 0, or overlaps what ends at %#x", block, r, start, end)
			case start%block+int64(r.fieldsSize()) > block || inline%block+int64(r.Inline) > block:
				t.Fatalf("blocks of %d: the fields or the inline data of %+v at %#x cross one", block, r, start)
			}
			end = inline + int64(r.Inline)
		}
		if end > a.RecordsEnd || a.Start < 70_000 {
			t.Errorf("records reach %#x, and the metadata lies from %#x to %#x", end, a.Start, a.RecordsEnd)
		}
	}
}
