package similar

import (
	"cmp"
	"context"
	"slices"
)

// These bound the work for each tail.
const (
	mostHolders    = 48 // of one string, that get credit for it
	mostCandidates = 1024
	lookAhead      = 256 // for a tail that fits, where none is alike
)

type tail struct {
	file    int
	size    int64
	strings []uint32 // at first hashes, then positions in packer.holders
	shared  int32    // of its strings, in the open block
	placed  bool
}

// packer fills one block at a time.
type packer struct {
	Packing
	tails   []tail
	holders [][]int32 // the tails that have each string
	inBlock []int32   // the last block that had each string

	block      int32
	used       int64
	candidates []int32 // the tails that share something with the open block
	unplaced   int     // no tail before it is
}

func newPacker(tails []tail, packing Packing) *packer {
	var pairs []uint64
	for i := range tails {
		for _, hash := range tails[i].strings {
			pairs = append(pairs, uint64(hash)<<32|uint64(i))
		}
		tails[i].strings = tails[i].strings[:0]
	}
	slices.Sort(pairs)
	p := &packer{Packing: packing, tails: tails, block: 1}
	all := make([]int32, len(pairs))
	for start, end := 0, 0; start < len(pairs); start = end {
		for ; end < len(pairs) && pairs[end]>>32 == pairs[start]>>32; end++ {
			all[end] = int32(pairs[end])
		}
		if end-start > 1 {
			for _, holder := range all[start:end] {
				tails[holder].strings = append(tails[holder].strings, uint32(len(p.holders)))
			}
			p.holders = append(p.holders, all[start:end])
		}
	}
	p.inBlock = make([]int32, len(p.holders))
	return p
}

func (p *packer) pack(ctx context.Context) ([]int, error) {
	order := make([]int, 0, len(p.tails))
	for len(order) < len(p.tails) && ctx.Err() == nil {
		t := p.choose(p.InBlocks)
		if t == nil {
			t = p.choose(false)
		}
		if p.used += t.size; p.used > p.Reach {
			p.startBlock(t.size)
		}
		t.placed, order = true, append(order, t.file)
		p.credit(t)
	}
	return order, context.Cause(ctx)
}

// choose returns the likest tail, or else the next in order. It is nil if none fits that must.
func (p *packer) choose(mustFit bool) (best *tail) {
	eligible := func(t *tail) bool { return !t.placed && (!mustFit || p.used+t.size <= p.Reach) }
	for _, i := range p.candidates {
		if t := &p.tails[i]; eligible(t) && (best == nil || likerFirst(t, best) < 0) {
			best = t
		}
	}
	for p.tails[p.unplaced].placed {
		p.unplaced++
	}
	for i := p.unplaced; best == nil && i < min(len(p.tails), p.unplaced+lookAhead); i++ {
		if eligible(&p.tails[i]) {
			best = &p.tails[i]
		}
	}
	return best
}

// likerFirst compares shared strings for each byte. The slack keeps a tiny tail from winning by one.
func likerFirst(a, b *tail) int {
	const slack = 512
	return cmp.Or(cmp.Compare(int64(b.shared)*(a.size+slack), int64(a.shared)*(b.size+slack)), cmp.Compare(a.file, b.file))
}

func (p *packer) startBlock(used int64) {
	p.block, p.used = p.block+1, used
	p.keepCandidates(0)
}

func (p *packer) keepCandidates(count int) {
	for _, i := range p.candidates[count:] {
		p.tails[i].shared = 0
	}
	p.candidates = p.candidates[:count]
}

// credit counts the strings that t brings to the block for the tails that have them too.
func (p *packer) credit(t *tail) {
	for _, s := range t.strings {
		if p.inBlock[s] == p.block {
			continue
		}
		p.inBlock[s] = p.block
		for _, i := range p.unplacedHolders(s) {
			if p.tails[i].shared++; p.tails[i].shared == 1 {
				p.candidates = append(p.candidates, i)
			}
		}
	}
	p.candidates = slices.DeleteFunc(p.candidates, func(i int32) bool { return p.tails[i].placed })
	if len(p.candidates) > 2*mostCandidates {
		slices.SortFunc(p.candidates, func(a, b int32) int { return likerFirst(&p.tails[a], &p.tails[b]) })
		p.keepCandidates(mostCandidates)
	}
}

// unplacedHolders returns the first few, and forgets the placed ones among them.
func (p *packer) unplacedHolders(s uint32) []int32 {
	holders := p.holders[s]
	kept, seen := 0, 0
	for ; seen < len(holders) && kept < mostHolders; seen++ {
		if !p.tails[holders[seen]].placed {
			holders[kept] = holders[seen]
			kept++
		}
	}
	copy(holders[seen-kept:], holders[:kept])
	p.holders[s] = holders[seen-kept:]
	return p.holders[s][:kept]
}
