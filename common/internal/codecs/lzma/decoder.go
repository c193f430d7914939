package lzma

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

var (
	// ErrTooLong reports a stream that holds more than its destination.
	ErrTooLong = errors.New("lzma: stream is longer than its buffer")

	errCut       = fmt.Errorf("lzma: %w", streaming.ErrCut)
	errBadEnd    = errors.New("lzma: stream does not end where its data ends")
	errDistance  = errors.New("lzma: match starts before the data or outside the dictionary")
	errEndMarker = errors.New("lzma: unexpected end marker")
	errLongMatch = errors.New("lzma: match runs past the end of the data")
)

const (
	endMarker = 1<<32 - 1 // in place of a distance
	anyWindow = 1<<32 - 1
)

// decoder expands symbols. Its output buffer is also its dictionary.
type decoder struct {
	rangeDecoder
	window uint32
	// literals are the coder's own, unless a .lzma stream's model has more contexts than those.
	literals []literalProbs
	// markerLength is the length that came with the last end marker.
	markerLength int
	coder
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

func newDecoder(window uint32) *decoder {
	d := decoders.Get().(*decoder)
	d.window = window
	return d
}

func (d *decoder) release() {
	d.src = nil
	decoders.Put(d)
}

func (d *decoder) reset(m Model) {
	d.coder.reset(m)
	d.literals = d.literal[:]
	if contexts := 1 << (m.ContextBits + m.LiteralPositionBits); contexts > len(d.literal) {
		d.literals = slices.Repeat([]literalProbs{evenOdds}, contexts)
	}
}

// expand fills dst[pos:] and returns how far it came. With errLongMatch, dst is full and right.
func (d *decoder) expand(dst []byte, pos int) (int, error) {
	return d.expandUntil(dst, pos, len(dst), math.MaxInt)
}

// expandUntil is expand, but starts no symbol at or after dst[stop], or after src[lastInput].
func (d *decoder) expandUntil(dst []byte, pos, stop, lastInput int) (_ int, err error) {
	for pos < stop && d.next <= lastInput && err == nil {
		var length int
		pos, length = d.symbols(dst, pos, stop)
		switch {
		case d.overrun():
			err = errCut
		case length == atMarker:
			err = errEndMarker
		case length > 0:
			pos, err = d.copyMatch(dst, pos, length)
		}
	}
	return pos, err
}

// atMarker stands for the length of a match if the symbol was an end marker.
const atMarker = -1

// symbol decodes one symbol. It writes a literal, and returns the length of a match for its caller
// to check and copy.
func (d *decoder) symbol(dst []byte, pos int) (newPos, length int) {
	posState := uint32(pos) & d.posMask
	if d.bit(&d.isMatch[d.state*maxPosStates+posState]) {
		return pos, d.decodeMatch(posState)
	}
	d.decodeLiteral(dst, pos)
	if d.overrun() {
		return pos, 0
	}
	return pos + 1, 0
}

func (d *decoder) decodeLiteral(dst []byte, pos int) {
	var previous byte
	if pos > 0 {
		previous = dst[pos-1]
	}
	probs := &d.literals[d.literalIndex(pos, previous)]
	if d.state < numLiteralStates {
		dst[pos] = byte(d.tree(probs[:0x100]))
	} else {
		dst[pos] = d.matchedLiteral(probs, uint32(dst[pos-1-int(d.reps[0])]))
	}
	d.state = afterLiteral(d.state)
}

// decodeMatch returns a match's length and leaves its distance in reps[0].
func (d *decoder) decodeMatch(posState uint32) int {
	state, reps := d.state, &d.reps
	if !d.bit(&d.isRep[state]) {
		length := d.decodeLength(&d.matchLen, posState)
		distance := d.decodeDistance(length)
		if distance == endMarker {
			d.markerLength = length
			return atMarker
		}
		reps[0], reps[1], reps[2], reps[3] = distance, reps[0], reps[1], reps[2]
		d.state = afterMatch(state)
		return length
	}
	rep := 0
	for rep < len(d.beyondRep) && d.bit(&d.beyondRep[rep][state]) {
		rep++
		reps[0], reps[rep] = reps[rep], reps[0]
	}
	if rep == 0 && !d.bit(&d.isLongRep[state*maxPosStates+posState]) {
		d.state = afterShortRep(state)
		return 1
	}
	d.state = afterRep(state)
	return d.decodeLength(&d.repLen, posState)
}

func (d *decoder) decodeLength(probs *lengthProbs, posState uint32) int {
	switch {
	case !d.bit(&probs.notLow):
		return minMatch + int(d.tree(probs.low[posState][:]))
	case !d.bit(&probs.notMid):
		return minMatch + 8 + int(d.tree(probs.mid[posState][:]))
	}
	return minMatch + 16 + int(d.tree(probs.high[:]))
}

func (d *decoder) decodeDistance(length int) uint32 {
	slot := d.tree(d.slot[lengthClass(length)][:])
	if slot < 4 {
		return slot
	}
	base, extraBits := slotBase(slot)
	if slot < firstFarSlot {
		return base + d.reverseTree(d.near[base:], extraBits)
	}
	base += d.direct(extraBits-alignBits) << alignBits
	return base + d.reverseTree(d.align[:], alignBits)
}

// copyMatch writes a match at the last distance, and returns the position after it.
func (d *decoder) copyMatch(dst []byte, pos, length int) (int, error) {
	distance := d.reps[0]
	if uint64(distance) >= uint64(pos) || distance >= d.window {
		return pos, errDistance
	}
	end := min(pos+length, len(dst))
	match.Copy(dst, pos, end, int(distance)+1)
	if end-pos < length {
		return end, errLongMatch
	}
	return end, nil
}

// expandPrefix fills dst and does not mind what follows.
func (d *decoder) expandPrefix(dst []byte) error {
	if _, err := d.expand(dst, 0); !errors.Is(err, errLongMatch) {
		return err
	}
	return nil
}
