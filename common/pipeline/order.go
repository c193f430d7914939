package pipeline

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"
)

// orderer sees every item in sequence before it is compressed.
type orderer struct {
	policy  *Policy
	content hash.Hash
	record  []byte

	units     digestIndex[uint32]
	unitCount uint32
	anchors   anchorIndex

	tails  digestIndex[Fragment]
	packer tailPacker
}

func newOrderer(policy *Policy, pages *pagePool) orderer {
	return orderer{policy: policy, packer: newTailPacker(policy, pages), content: sha256.New()}
}

// order gives the workers their tasks through start. They must begin them in that order, since the
// encoding of a fragment block waits for the copies into it.
func (o *orderer) order(b *batch, start func(task)) {
	o.record = o.record[:0]
	for i := range b.items {
		it := &b.items[i]
		if it.role == zeros {
			continue
		}
		if o.policy.HashContent {
			o.record = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(o.record, it.hash), uint64(it.offset))
		}
		if it.role == tail {
			o.orderTail(b, it)
		} else {
			o.orderUnit(it, start)
		}
	}
	_, _ = o.content.Write(o.record) // a hash never fails
	if b.last {
		o.packer.closeAll(b)
	}
	if b.copied != nil {
		start(task{copyFor: b})
	}
	for _, block := range b.closed {
		t := task{data: block.pages, size: block.size, result: &block.encoded, copies: block.copies}
		o.encode(t, o.policy.RawFragments, start)
	}
}

func (o *orderer) orderUnit(it *item, start func(task)) {
	mayInline := it.endsFile && !it.raw && o.policy.Inline != InlineNever
	if o.policy.Sharing != ShareNothing {
		// Equal bytes that are stored in different ways are different units.
		key := it.digest
		if it.raw {
			key[0] ^= 1
		} else if mayInline {
			key[0] ^= 2
		}
		number, found := o.units.intern(key)
		if found {
			it.role, it.unit = repeatedUnit, *number
			return
		}
		*number, it.unit = o.unitCount, o.unitCount
		o.unitCount++
	}
	t := task{data: chain{it.data}, size: len(it.data), endsFile: mayInline, result: &it.encoded}
	if len(it.anchors) > 0 {
		it.anchored, t.resemblances = o.anchors.add(it.anchors)
	}
	o.encode(t, it.raw || o.policy.RawUnits, start)
}

func (o *orderer) encode(t task, raw bool, start func(task)) {
	if raw || o.policy.NewEncoder == nil {
		t.result.pieces = append(t.result.pieces[:0], Piece{Size: t.size})
		return
	}
	start(t)
}

func (o *orderer) orderTail(b *batch, it *item) {
	place, found := &it.fragment, false
	if o.policy.Sharing != ShareNothing {
		place, found = o.tails.intern(it.digest)
	}
	if !found {
		before := len(b.closed)
		*place = o.packer.add(b, it)
		it.closes = uint8(len(b.closed) - before)
	}
	it.fragment = *place
}
