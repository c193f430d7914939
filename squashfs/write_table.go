package squashfs

import (
	"errors"
	"math"
	"sync"

	"github.com/mkimg/mkimg/common/codec"
)

// table cuts a stream of records into metadata blocks, and hands them to emit in order.
// A record is appended to open and given to commit.
type table struct {
	open  []byte
	links []link // into open

	out       *output
	packer    *packer
	raw       bool
	emit      func(block []byte)
	packing   []*metadataBlock
	cut       int      // blocks so far
	positions []uint32 // as stored, of each emitted block and the next
}

// link is a u32 that gets the position of another table's block. Leaving it open until its own
// block is full lets the other table's blocks be compressed meanwhile.
type link struct {
	at    int
	table *table
	block int
}

func (b *build) newTable(raw bool, emit func(block []byte)) *table {
	return &table{out: b.out, packer: b.packer, raw: raw, emit: emit, positions: []uint32{0}}
}

// next returns the place of the next record.
func (t *table) next() place { return place(t.cut)*metadataSize + place(len(t.open)) }

func (t *table) commit(open []byte) {
	t.open = open
	if len(open) >= metadataSize {
		t.cutBlocks(metadataSize)
	}
}

// cutBlocks sends off blocks while at least the given number of bytes is open.
func (t *table) cutBlocks(least int) {
	t.out.noteCancellation()
	for _, l := range t.links {
		le.PutUint32(t.open[l.at:], l.table.position(l.block))
	}
	t.links = t.links[:0]
	rest := t.open
	for len(rest) >= least {
		if len(t.packing) == t.packer.backlog {
			t.emitOldest()
		}
		n := min(len(rest), metadataSize)
		t.packing = append(t.packing, t.packer.start(rest[:n], t.raw))
		rest = rest[n:]
		t.cut++
	}
	t.open = append(t.open[:0], rest...)
}

func (t *table) emitOldest() {
	block := t.packing[0]
	t.packing = t.packing[1:]
	block.done.Wait()
	t.emit(block.stored)
	end := uint64(t.positions[len(t.positions)-1]) + uint64(len(block.stored))
	if end > math.MaxUint32 {
		t.out.fail(errors.New("a metadata table is past SquashFS's limit of 4 GiB"))
	}
	t.positions = append(t.positions, uint32(end))
	t.packer.spare = append(t.packer.spare, block)
}

// position returns where a block lies as stored, once those before it are compressed.
func (t *table) position(block int) uint32 {
	for len(t.positions) <= block {
		t.emitOldest()
	}
	return t.positions[block]
}

func (t *table) reference(p place) reference { return makeReference(t.position(p.block()), p.offset()) }

// close emits the last block. No goroutine of the table is left afterwards.
func (t *table) close() {
	t.cutBlocks(1)
	t.position(t.cut)
}

// packer compresses the metadata blocks of all tables.
type packer struct {
	encoders chan codec.Encoder
	backlog  int // blocks that one table may have under way
	spare    []*metadataBlock
}

type metadataBlock struct {
	stored        []byte // header and payload, in one of the buffers
	plain, packed [metadataHeaderSize + metadataSize]byte
	done          sync.WaitGroup
}

func newPacker(s *settings, inodes int) (*packer, error) {
	const inodesPerBlock, blocksPerJob = 128, 16
	jobs := min(s.Jobs, 1+inodes/inodesPerBlock)
	p := &packer{encoders: make(chan codec.Encoder, jobs), backlog: blocksPerJob * jobs}
	if s.RawInodes && s.RawXattrs {
		return p, nil
	}
	config := s.Codec
	config.Window, config.Filters = metadataSize, 0
	for range jobs {
		encoder, err := codec.NewEncoder(config)
		if err != nil {
			return nil, err
		}
		p.encoders <- encoder
	}
	return p, nil
}

func (p *packer) start(data []byte, raw bool) (block *metadataBlock) {
	if last := len(p.spare) - 1; last >= 0 {
		block, p.spare = p.spare[last], p.spare[:last]
	} else {
		block = new(metadataBlock)
	}
	block.stored = append(append16(block.plain[:0], uint16(len(data))|metadataRaw), data...)
	switch {
	case raw:
	case cap(p.encoders) == 1:
		p.compress(block)
	default:
		block.done.Go(func() { p.compress(block) })
	}
	return block
}

func (p *packer) compress(block *metadataBlock) {
	data := block.stored[metadataHeaderSize:]
	encoder := <-p.encoders
	n := encoder.Encode(block.packed[metadataHeaderSize:][:len(data)-1], data)
	p.encoders <- encoder
	if n > 0 {
		le.PutUint16(block.packed[:], uint16(n))
		block.stored = block.packed[:metadataHeaderSize+n]
	}
}
