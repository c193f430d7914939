package pipeline

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// placer sees every item in sequence after it is compressed. It gives each extent its offset, and
// keeps the record of each file.
type placer struct {
	policy    *Policy
	placement *Placement
	store     extentStore
	sequence  uint64
	placed    int64

	units []span
	files map[string]span // by the parts of each file that has more than one

	// Repeats and holes at a file's start wait in parts, since the whole file may be a repeat.
	parts       []part
	partsPlaced int
	fileStart   int // in placement.extents
	key         []byte
	current     *item
}

// part is a unit of the current file by its number, or a hole.
type part struct {
	unit uint32
	hole int64
}

func newPlacer(policy *Policy, inline *inlineStore) placer {
	return placer{
		policy: policy, placement: &Placement{End: policy.Start, inline: inline},
		store: extentStore{policy: policy, inline: inline}, files: make(map[string]span),
	}
}

func (p *placer) place(b *batch) error {
	if b.sequence != p.sequence {
		return fmt.Errorf("pipeline: batch %d came in place of %d", b.sequence, p.sequence)
	}
	p.sequence++
	b.writes.start, b.writes.end = p.placement.End, p.placement.End
	p.store.out = &b.writes
	closed := b.closed
	for i := range b.items {
		it := &b.items[i]
		if err := p.placeItem(it); err != nil {
			return err
		}
		if it.anchored != nil {
			b.anchored = append(b.anchored, it.anchored)
		}
		// The blocks that a tail ends come after its file, whose extents must stay together.
		if err := p.placeFragmentBlocks(closed[:it.closes]); err != nil {
			return err
		}
		closed = closed[it.closes:]
	}
	err := p.placeFragmentBlocks(closed) // those that the last batch ends
	p.placement.End = b.writes.end
	return err
}

func (p *placer) placeItem(it *item) error {
	p.placed += it.size
	p.current = it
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
	return nil
}

func (p *placer) placeUnit(it *item) (err error) {
	if len(p.parts) == 0 {
		// What the later units will take is not known yet; half is a fair guess.
		p.store.realign(it.hash, it.encoded.storedSize()+(it.fileSize-it.size)/2)
	}
	if err := p.placeWaitingParts(); err != nil {
		return err
	}
	all := &p.placement.extents
	first := len(*all)
	if *all, err = p.store.add(*all, chain{it.data}, &it.encoded, it.endsFile && !it.raw && p.mayInline(&it.encoded)); err != nil {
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
		it.anchored.extents = slices.Clone((*all)[first:])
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
	next := p.store.out.end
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
	if p.partsPlaced == 0 && len(p.parts) > 0 && p.policy.Realign != 0 && p.hasData() {
		p.store.realign(p.current.hash, p.current.fileSize/2)
	}
	for ; p.partsPlaced < len(p.parts); p.partsPlaced++ {
		if part := p.parts[p.partsPlaced]; part.hole > 0 {
			p.placement.extents = append(p.placement.extents, Extent{Size: part.hole, Kind: Hole})
		} else if err := p.repeatUnit(p.units[part.unit]); err != nil {
			return err
		}
	}
	return nil
}

// hasData reports whether the current file is more than a hole.
func (p *placer) hasData() bool {
	return p.current.role == newUnit || len(p.parts) > 1 || p.parts[0].hole == 0
}

// repeatUnit refers to an earlier unit or, where the format cannot, copies it from the output,
// which is still far cheaper than compressing it again.
func (p *placer) repeatUnit(unit span) (err error) {
	all := &p.placement.extents
	extents := p.placement.slice(unit)
	switch {
	case p.policy.Inline == InlineFlat && extents[len(extents)-1].Inline:
		// Whether its end may be inline depends on the file that it is now part of. It is raw and
		// ends that file, so the current item has its bytes.
		raw := encodedUnit{pieces: []Piece{{Size: len(p.current.data)}}}
		*all, err = p.store.add(*all, chain{p.current.data}, &raw, p.mayInline(&raw))
	case p.policy.Sharing == ShareExtents:
		*all = append(*all, extents...)
	default:
		for _, e := range extents {
			*all = append(*all, p.store.repeat(e))
		}
	}
	return err
}

// placeFragmentBlocks numbers blocks in the order in which they lie in the output.
func (p *placer) placeFragmentBlocks(blocks []*fragmentBlock) error {
	placement := p.placement
	for _, block := range blocks {
		for _, member := range block.members {
			for len(placement.blocks) <= int(member.opened) {
				placement.blocks = append(placement.blocks, blockPlace{})
			}
			placement.blocks[member.opened] = blockPlace{uint32(len(placement.FragmentBlocks)), member.offset}
		}
		p.store.realign(block.hash, block.encoded.storedSize())
		extents, err := p.store.add(nil, block.pages, &block.encoded, false)
		if err != nil {
			return err
		}
		placement.FragmentBlocks = append(placement.FragmentBlocks, extents)
	}
	return nil
}
