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

	tails      digestIndex[Fragment]
	pool       *blockPool
	open       [tailClasses]*fragmentBlock
	blockCount uint32
}

func newOrderer(policy *Policy, pool *blockPool) orderer {
	return orderer{policy: policy, pool: pool, content: sha256.New()}
}

func (o *orderer) order(b *batch, encode func(task)) {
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
			o.orderTail(it, encode)
		} else {
			o.orderUnit(it, encode)
		}
	}
	_, _ = o.content.Write(o.record) // a hash never fails
	if b.last {
		for _, block := range o.open {
			if block != nil {
				o.close(block, encode)
				b.flushed = append(b.flushed, block)
			}
		}
	}
}

func (o *orderer) orderUnit(it *item, encode func(task)) {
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
	t := task{data: it.data, endsFile: mayInline, result: &it.encoded}
	if len(it.anchors) > 0 {
		it.anchored, t.resemblances = o.anchors.add(it.anchors)
	}
	o.encode(t, it.raw || o.policy.RawUnits, encode)
}

func (o *orderer) encode(t task, raw bool, encode func(task)) {
	if raw || o.policy.NewEncoder == nil {
		t.result.pieces = append(t.result.pieces[:0], Piece{Size: len(t.data)})
		return
	}
	encode(t)
}

func (o *orderer) orderTail(it *item, encode func(task)) {
	place := &it.fragment
	if o.policy.Sharing != ShareNothing {
		var found bool
		if place, found = o.tails.intern(it.digest); found {
			it.fragment = *place
			return
		}
	}
	block := o.open[it.class]
	if block != nil && len(block.data)+len(it.data) > o.policy.UnitSize {
		o.close(block, encode)
		it.closed, block = block, nil
	}
	if block == nil {
		block = o.pool.get()
		block.number = o.blockCount
		o.blockCount++
		o.open[it.class] = block
	}
	*place = Fragment{Block: block.number, Offset: uint32(len(block.data)), Size: uint32(len(it.data))}
	it.fragment = *place
	block.data = append(block.data, it.data...)
}

func (o *orderer) close(block *fragmentBlock, encode func(task)) {
	if o.policy.Align != 0 {
		used := len(block.data)
		block.data = block.data[:min(roundUp(used, 2*o.policy.Align), o.policy.UnitSize)]
		clear(block.data[used:])
	}
	o.encode(task{data: block.data, result: &block.encoded}, o.policy.RawFragments, encode)
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
