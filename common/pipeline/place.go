package pipeline

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// placer sees every item in sequence after it is compressed, and keeps the record of each file.
type placer struct {
	policy    *Policy
	placement *Placement
	store     extentStore
	pool      *blockPool
	sequence  uint64
	placed    int64

	units []span
	files map[string]span // by the parts of each file that has more than one

	// Repeats and holes at a file's start wait in parts, since the whole file may be a repeat.
	parts       []part
	partsPlaced int
	fileStart   int // in placement.extents
	key, buffer []byte
}

// part is a unit of the current file by its number, or a hole.
type part struct {
	unit uint32
	hole int64
}

func newPlacer(policy *Policy, out Output, pool *blockPool, newScratch func() (Scratch, error)) placer {
	placement := &Placement{inline: &inlineStore{newScratch: newScratch}}
	return placer{
		policy: policy, placement: placement, pool: pool,
		store: newExtentStore(policy, out, placement), files: make(map[string]span),
	}
}

func (p *placer) place(b *batch) error {
	if b.sequence != p.sequence {
		return fmt.Errorf("pipeline: batch %d came in place of %d", b.sequence, p.sequence)
	}
	p.sequence++
	for i := range b.items {
		if err := p.placeItem(&b.items[i]); err != nil {
			return err
		}
	}
	if !b.last {
		return nil
	}
	for _, block := range b.flushed {
		if err := p.placeFragmentBlock(block); err != nil {
			return err
		}
	}
	p.placement.End = p.store.out.position()
	return p.store.out.flush()
}

func (p *placer) placeItem(it *item) error {
	p.placed += it.size
	switch it.role {
	case zeros:
		if last := len(p.parts) - 1; last >= p.partsPlaced && p.parts[last].hole > 0 {
			p.parts[last].hole += it.size
		} else {
			p.parts = append(p.parts, part{hole: it.size})
		}
	case repeatedUnit:
		p.parts = append(p.parts, part{unit: it.unit})
	case newUnit:
		if err := p.placeUnit(it); err != nil {
			return err
		}
	}
	if !it.endsFile {
		return nil
	}
	extents, err := p.endFile()
	if err != nil {
		return err
	}
	p.placement.files.add(fileRecord{extents, it.fragment})
	p.parts, p.partsPlaced, p.fileStart = p.parts[:0], 0, len(p.placement.extents)
	// A block that this tail closed comes after the file, whose extents must stay together.
	if it.closed != nil {
		return p.placeFragmentBlock(it.closed)
	}
	return nil
}

func (p *placer) placeUnit(it *item) (err error) {
	if err := p.placeWaitingParts(); err != nil {
		return err
	}
	all := &p.placement.extents
	first := len(*all)
	if *all, err = p.store.add(*all, it.data, &it.encoded, it.endsFile && !it.raw && p.mayInline(&it.encoded)); err != nil {
		return err
	}
	if uint64(len(*all)) > math.MaxUint32 {
		return fmt.Errorf("pipeline: more than %d extents", uint32(math.MaxUint32))
	}
	if p.policy.Sharing != ShareNothing {
		p.units = append(p.units, span{uint32(first), uint32(len(*all) - first)})
	}
	p.parts = append(p.parts, part{unit: it.unit})
	p.partsPlaced++
	if it.anchored != nil {
		if err := p.store.out.flush(); err != nil {
			return err
		}
		it.anchored.extents = slices.Clone((*all)[first:])
		close(it.anchored.placed)
	}
	return nil
}

// mayInline applies the policy to the current file, which last is about to end.
func (p *placer) mayInline(last *encodedUnit) bool {
	if p.policy.Inline != InlineFlat {
		return p.policy.Inline == InlineAny
	}
	if len(last.pieces) > 1 || last.pieces[0].Compressed != 0 {
		return false
	}
	next := p.store.out.position()
	for i := len(p.placement.extents) - 1; i >= p.fileStart; i-- {
		e := p.placement.extents[i]
		if e.Kind != Raw || e.Offset+e.Size != next {
			return false
		}
		next = e.Offset
	}
	return true
}

func (p *placer) endFile() (span, error) {
	if p.policy.Sharing == ShareNothing || len(p.parts) == 0 {
		return p.completeFile()
	}
	if len(p.parts) == 1 {
		if p.partsPlaced == 1 || p.parts[0].hole > 0 {
			return p.completeFile()
		}
		return p.units[p.parts[0].unit], nil
	}
	p.key = p.key[:0]
	for _, part := range p.parts {
		p.key = binary.AppendUvarint(binary.AppendUvarint(p.key, uint64(part.unit)), uint64(part.hole))
	}
	if earlier, ok := p.files[string(p.key)]; ok {
		return earlier, nil
	}
	extents, err := p.completeFile()
	p.files[string(p.key)] = extents
	return extents, err
}

func (p *placer) completeFile() (span, error) {
	err := p.placeWaitingParts()
	return span{uint32(p.fileStart), uint32(len(p.placement.extents) - p.fileStart)}, err
}

func (p *placer) placeWaitingParts() error {
	for ; p.partsPlaced < len(p.parts); p.partsPlaced++ {
		if part := p.parts[p.partsPlaced]; part.hole > 0 {
			p.placement.extents = append(p.placement.extents, Extent{Size: part.hole, Kind: Hole})
		} else if err := p.repeatUnit(p.units[part.unit]); err != nil {
			return err
		}
	}
	return nil
}

// repeatUnit refers to an earlier unit or, where the format cannot, copies it from the output,
// which is still far cheaper than compressing it again.
func (p *placer) repeatUnit(unit span) (err error) {
	all := &p.placement.extents
	extents := p.placement.slice(unit)
	switch {
	case p.policy.Inline == InlineFlat && extents[len(extents)-1].Inline:
		// Whether its end may be inline depends on the file that it is now part of.
		p.buffer = p.buffer[:0]
		for _, e := range extents {
			if p.buffer, err = p.store.appendStored(p.buffer, e); err != nil {
				return err
			}
		}
		raw := encodedUnit{pieces: []Piece{{Size: len(p.buffer)}}}
		*all, err = p.store.add(*all, p.buffer, &raw, p.mayInline(&raw))
	case p.policy.Sharing == ShareExtents:
		*all = append(*all, extents...)
	default:
		for _, e := range extents {
			if e, err = p.store.copy(e); err != nil {
				return err
			}
			*all = append(*all, e)
		}
	}
	return err
}

func (p *placer) placeFragmentBlock(block *fragmentBlock) (err error) {
	defer p.pool.put(block)
	blocks := &p.placement.FragmentBlocks
	for len(*blocks) <= int(block.number) {
		*blocks = append(*blocks, nil)
	}
	(*blocks)[block.number], err = p.store.add(nil, block.data, &block.encoded, false)
	return err
}
