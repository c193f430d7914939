package lzma

import "math/bits"

// A step is one symbol of a plan. It names a distance and not a place among the reps, so a plan
// stays valid when the coder is reset under it.
type step struct {
	length   uint32
	distance uint32 // less one, or noDistance for a literal
}

const noDistance = 1<<32 - 1

var literalStep = step{1, noDistance}

// symbolWriter codes steps.
type symbolWriter struct {
	rangeEncoder
	// How many of each were written since their prices were last worked out.
	newMatches, newReps int
	coder
}

// put writes s, which starts at src[pos].
func (w *symbolWriter) put(src []byte, pos int, s step) {
	state, posState := w.state, uint32(pos)&w.posMask
	context := state*maxPosStates + posState
	if s.length == 1 && s.distance != w.reps[0] {
		w.bit(&w.isMatch[context], 0)
		w.putLiteral(src, pos)
		return
	}
	w.bit(&w.isMatch[context], 1)
	reps := &w.reps
	if d := s.distance; d != reps[0] && d != reps[1] && d != reps[2] && d != reps[3] {
		w.bit(&w.isRep[state], 0)
		w.putLength(&w.matchLen, s.length, posState)
		w.putDistance(d, int(s.length))
		reps[0], reps[1], reps[2], reps[3] = d, reps[0], reps[1], reps[2]
		w.state = afterMatch(state)
		w.newMatches++
		return
	}
	w.bit(&w.isRep[state], 1)
	rep := 0
	for reps[0] != s.distance {
		w.bit(&w.beyondRep[rep][state], 1)
		rep++
		reps[0], reps[rep] = reps[rep], reps[0]
	}
	if rep < len(w.beyondRep) {
		w.bit(&w.beyondRep[rep][state], 0)
	}
	if s.length == 1 {
		w.bit(&w.isLongRep[context], 0)
		w.state = afterShortRep(state)
		return
	}
	if rep == 0 {
		w.bit(&w.isLongRep[context], 1)
	}
	w.putLength(&w.repLen, s.length, posState)
	w.state = afterRep(state)
	w.newReps++
}

func (w *symbolWriter) putLiteral(src []byte, pos int) {
	var previous byte
	if pos > 0 {
		previous = src[pos-1]
	}
	probs := w.literalContext(pos, previous)
	if w.state < numLiteralStates {
		w.tree(probs[:], uint32(src[pos]), 8)
	} else {
		w.matchedLiteral(probs, uint32(src[pos]), uint32(src[pos-1-int(w.reps[0])]))
	}
	w.state = afterLiteral(w.state)
}

func (w *symbolWriter) putLength(probs *lengthProbs, length, posState uint32) {
	length -= minMatch
	switch {
	case length < 8:
		w.bit(&probs.notLow, 0)
		w.tree(probs.low[posState][:], length, 3)
	case length < 16:
		w.bit(&probs.notLow, 1)
		w.bit(&probs.notMid, 0)
		w.tree(probs.mid[posState][:], length-8, 3)
	default:
		w.bit(&probs.notLow, 1)
		w.bit(&probs.notMid, 1)
		w.tree(probs.high[:], length-16, 8)
	}
}

func (w *symbolWriter) putDistance(distance uint32, length int) {
	slot := slotOf(distance)
	w.tree(w.slot[lengthClass(length)][:], slot, slotBits)
	if slot < 4 {
		return
	}
	base, extraBits := slotBase(slot)
	if slot < firstFarSlot {
		w.reverseTree(w.near[base:], distance, extraBits)
		return
	}
	w.direct(distance>>alignBits, extraBits-alignBits)
	w.reverseTree(w.align[:], distance, alignBits)
}

// slotOf returns twice the place of a distance's highest bit, plus the bit below that.
func slotOf(distance uint32) uint32 {
	extraBits := uint32(bits.Len32(distance|2)) - 2
	return 2*extraBits + distance>>(extraBits&31)
}
