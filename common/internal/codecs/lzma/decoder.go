package lzma

import (
	"errors"
	"sync"
)

var (
	// ErrTooLong reports a stream that holds more than its destination.
	ErrTooLong = errors.New("lzma: stream is longer than its buffer")

	errCut       = errors.New("lzma: stream is cut short")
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

// expand fills dst[pos:] and returns how far it came. With errLongMatch, dst is full and right.
func (d *decoder) expand(dst []byte, pos int) (int, error) {
	for pos < len(dst) {
		length, err := d.symbol(dst, pos)
		switch {
		case d.overrun():
			return pos, errCut
		case err != nil:
			return pos + length, err
		}
		pos += length
	}
	return pos, nil
}

// symbol decodes a literal or a match to dst[pos:] and returns how many bytes it wrote.
func (d *decoder) symbol(dst []byte, pos int) (int, error) {
	posState := uint32(pos) & d.posMask
	if !d.bit(&d.isMatch[d.state*maxPosStates+posState]) {
		d.decodeLiteral(dst, pos)
		return 1, nil
	}
	length := d.decodeMatch(posState)
	return d.copyMatch(dst, pos, length)
}

func (d *decoder) decodeLiteral(dst []byte, pos int) {
	var previous byte
	if pos > 0 {
		previous = dst[pos-1]
	}
	probs := d.literalContext(pos, previous)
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
		reps[0], reps[1], reps[2], reps[3] = d.decodeDistance(length), reps[0], reps[1], reps[2]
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

func (d *decoder) copyMatch(dst []byte, pos, length int) (int, error) {
	switch distance := d.reps[0]; {
	case distance == endMarker:
		return 0, errEndMarker
	case uint64(distance) >= uint64(pos) || distance >= d.window:
		return 0, errDistance
	}
	var err error
	if length > len(dst)-pos {
		length, err = len(dst)-pos, errLongMatch
	}
	from := pos - 1 - int(d.reps[0])
	for end := pos + length; pos < end; {
		pos += copy(dst[pos:end], dst[from:pos])
	}
	return length, err
}

// expandPrefix fills dst and does not mind what follows.
func (d *decoder) expandPrefix(dst []byte) error {
	if _, err := d.expand(dst, 0); !errors.Is(err, errLongMatch) {
		return err
	}
	return nil
}
