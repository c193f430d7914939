package zstd

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

const (
	hashMultiplier = 0x9e3779b97f4a7c15 // 2^64 divided by the golden ratio

	tagBits = 8
	// positionLimit is where the positions in the fast parser's tables run out.
	positionLimit = 1<<(32-tagBits) - 1<<maxTableBits
	maxTableBits  = 18
	// fastMargin is how many bytes a search reads from its position on.
	fastMargin = 9
	// fastMinMatch is the shortest match that the fast parser takes.
	fastMinMatch = 4
	// glance is how far two candidates are compared: one vector.
	glance = 32
	// repeatBonus is how many bytes of length a repeated offset is worth.
	repeatBonus = 2
	// The step of a search grows by one for every 1<<patience bytes without a match.
	patience = 8
)

// A fastParser remembers one position for each hash of eight bytes, and one for each hash of a
// few: the strategy that libzstd calls double fast.
//
// An entry is (base+position)<<tagBits plus the hash, which is the entry's index and a tag. So one
// subtraction and one rotation give a distance that is out of reach if the tags differ or if the
// entry is of an earlier source, and the tables are cleared only when positions run out.
type fastParser struct {
	long, short           []uint32
	longShift, shortShift uint64 // from a product to an index and a tag
	shortMultiplier       uint64 // shifted so that only the hashed bytes count
	window                int
	base                  int
	used                  int // no entry has this position or a later one
}

func (f *fastParser) reset(src []byte, window, expected int, s *settings) {
	useful := uint(bits.Len(uint(expected))) + 1
	longBits, shortBits := min(s.longBits, useful), min(s.shortBits, useful)
	f.long, f.short = sized(f.long, 1<<longBits), sized(f.short, 1<<shortBits)
	f.longShift, f.shortShift = uint64(64-tagBits-longBits), uint64(64-tagBits-shortBits)
	f.shortMultiplier = uint64(hashMultiplier) << (64 - 8*s.shortLength)
	f.window, f.base = window, f.used+1
	if len(src) >= positionLimit-f.base {
		f.restart(0)
	}
}

// restart forgets everything before pos.
func (f *fastParser) restart(pos int) {
	clear(f.long[:cap(f.long)])
	clear(f.short[:cap(f.short)])
	f.base = 1 - pos
}

func (f *fastParser) parse(p *parsed, until int) {
	if f.base+len(p.src) > positionLimit {
		f.restart(p.pos)
	}
	p.pos = max(p.pos, 1) // nothing lies before the first byte
	f.search(p, min(until, len(p.src)-fastMargin+1))
	p.pos = min(max(p.pos, until), len(p.src))
	f.used = f.base + p.pos
}

// swap enters pos into table under hash, and returns the distance of the entry that was there.
func (f *fastParser) swap(table []uint32, hash uint64, pos int) int64 {
	entry := uint32(f.base+pos)<<tagBits + uint32(hash)
	slot := &table[hash>>tagBits]
	old := *slot
	*slot = entry
	return int64(bits.RotateLeft32(entry-old, -tagBits))
}

func (f *fastParser) swapLong(src []byte, pos int) int64 {
	return f.swap(f.long, load64(src, pos)*hashMultiplier>>(f.longShift&63), pos)
}

func (f *fastParser) swapShort(src []byte, pos int) int64 {
	return f.swap(f.short, load64(src, pos)*f.shortMultiplier>>(f.shortShift&63), pos)
}

// searchGo parses while p.pos is below until, which leaves fastMargin. Where the tables or the last
// offset promise a match, it measures one candidate that starts there and one that starts a byte
// later, and takes the better. Of the repeats it keeps only the first up to date.
func (f *fastParser) searchGo(p *parsed, until int) {
	src := p.src
	for p.pos < until {
		pos, repeat := p.pos, int(p.repeats.first)
		long, short := f.swapLong(src, pos), f.swapShort(src, pos)
		repeats := load32(src, pos+1) == load32(src, pos+1-repeat)
		if min(long, short) > int64(pos) && !repeats {
			if skip := (pos - p.anchor) >> patience; skip > 0 {
				f.swapLong(src, pos+1)
				p.pos += skip
			}
			p.pos++
			continue
		}
		reach := int64(min(pos, f.window))
		offset, later, bonus := repeat, repeat, 0
		if short <= reach {
			offset = int(short)
		}
		if long <= reach {
			offset = int(long)
		}
		if next := f.swapLong(src, pos+1); repeats {
			bonus = repeatBonus
		} else if next <= reach {
			later = int(next)
		}
		start, length := pos, match.Length(src[pos:], src[pos-offset:])
		laterLength := match.Length(src[pos+1:], src[pos+1-later:])
		if min(laterLength, glance)+bonus > min(length, glance) {
			start, length, offset = pos+1, laterLength, later
		}
		if length < fastMinMatch {
			p.pos += 2
			continue
		}
		end := start + length
		start = p.extendBack(start, offset)
		p.seqs = append(p.seqs, sequence{litLen: uint32(start - p.anchor), matchLen: uint32(end - start), offset: uint32(offset)})
		p.anchor, p.pos, p.repeats.first = end, end, uint32(offset)
		if end+8 <= len(src) {
			f.swapShort(src, pos+1)
			f.swapLong(src, pos+2)
			f.swapLong(src, end-2)
			f.swapShort(src, end-2)
			f.swapShort(src, end-1)
		}
	}
}
