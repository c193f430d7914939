package zstd

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// The lazy parser's guesses, in bits.
const (
	literalBits  = 6
	sequenceBits = 8
	repeatBits   = 2 // for each step down the repeats
	delayBits    = 2 // for each byte by which a match is put off
)

// A lazyParser takes the best match at a position unless one that starts just after it is better.
type lazyParser struct {
	chains    chains
	lookahead int
}

// A choice is a match and about how many bits it saves.
type choice struct {
	start, length int
	offset        uint32
	gain          int
}

func (l *lazyParser) reset(src []byte, window, expected int, s *settings) {
	l.chains.reset(src, window, expected, s)
	l.lookahead = s.lookahead
}

func (l *lazyParser) parse(p *parsed, until int) {
	src := p.src
	last := len(src) - searchMargin
	for p.pos < until && p.pos <= last {
		best := l.bestAt(p, p.pos, 0)
		if best.gain <= 0 {
			p.pos += 1 + (p.pos-p.anchor)>>patience
			continue
		}
		for pos := best.start + 1; pos <= min(best.start+l.lookahead, last) && best.length < l.chains.enough; pos++ {
			if later := l.bestAt(p, pos, best.length-2); later.gain > best.gain+(pos-best.start)*delayBits {
				best = later
			}
		}
		start := p.extendBack(best.start, int(best.offset))
		p.add(start, best.start+best.length-start, best.offset)
	}
	p.pos = min(max(p.pos, until), len(src))
}

// bestAt returns the best of the repeats at pos and of the matches that are longer than shortest.
func (l *lazyParser) bestAt(p *parsed, pos, shortest int) (best choice) {
	src := p.src
	for i, offset := range p.repeats.offered(uint32(pos - p.anchor)) {
		if startsAlike(src, pos, offset) {
			length := match.Length(src[pos:], src[pos-int(offset):])
			if gain := length*literalBits - sequenceBits - i*repeatBits; gain > best.gain {
				best = choice{pos, length, offset, gain}
			}
		}
	}
	c := &l.chains
	if pos+c.enough >= c.linked {
		c.prepare(pos, false)
	}
	for _, m := range c.found[:c.search(src, pos, max(shortest, best.length, shortGram))] {
		if gain := int(m.length)*literalBits - sequenceBits - bits.Len32(m.offset); gain > best.gain {
			best = choice{pos, int(m.length), m.offset, gain}
		}
	}
	return best
}

// startsAlike reports whether offset is a distance within src at which pos has a match.
func startsAlike(src []byte, pos int, offset uint32) bool {
	return uint(offset-1) < uint(pos) && (load32(src, pos)^load32(src, pos-int(offset)))<<8 == 0
}
