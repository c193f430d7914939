package lzma

import "fmt"

const (
	minMatch = 2
	maxMatch = 273

	numStates        = 12
	numLiteralStates = 7 // the states below this follow a literal
	maxPosStates     = 16
	maxContextBits   = 4 // the bound on lc+lp in LZMA2 and in the kernel
	maxPositionBits  = 4

	lengthClasses = 4 // lengths 2, 3, 4 and longer each have their own distance slots
	slotBits      = 6
	alignBits     = 4
	firstFarSlot  = 14  // from here on, the middle bits of a distance are not modelled
	nearDistances = 128 // the distances below firstFarSlot

	probBits  = 11
	probOne   = 1 << probBits
	adaptBits = 5
	rangeTop  = 1 << 24
)

// Model holds the three parameters that select which earlier bytes and which bits of the
// position predict the next symbol.
type Model struct {
	ContextBits         int // lc
	LiteralPositionBits int // lp
	PositionBits        int // pb
}

func (m Model) validate() error {
	lc, lp, pb := m.ContextBits, m.LiteralPositionBits, m.PositionBits
	if min(lc, lp, pb) < 0 || max(lc, lp, lc+lp) > maxContextBits || pb > maxPositionBits {
		return fmt.Errorf("lzma: lc %d, lp %d, pb %d: lc+lp and pb must each be from 0 to 4", lc, lp, pb)
	}
	return nil
}

// properties packs m into the byte that streams carry.
func (m Model) properties() byte {
	return byte((m.PositionBits*5+m.LiteralPositionBits)*9 + m.ContextBits)
}

func unpackProperties(b byte) Model { return Model{int(b % 9), int(b / 9 % 5), int(b / 45)} }

func parseProperties(b byte) (Model, error) {
	m := unpackProperties(b)
	return m, m.validate()
}

// A prob is the chance, out of probOne, that a bit is 0.
type prob = uint16

// lengthProbs codes a length in one of three tiers: 2 to 9, 10 to 17, and 18 to 273.
type lengthProbs struct {
	notLow, notMid prob
	low, mid       [maxPosStates][8]prob
	high           [256]prob
}

// literalProbs holds a tree for plain literals, then trees for the bits of a literal that so far
// agree with the byte at the last distance, by that byte's next bit.
type literalProbs [0x300]prob

// coder is what an encoder and its decoder keep equal.
type coder struct {
	state uint32    // summarizes the kinds of the last few symbols
	reps  [4]uint32 // the last distances, less one

	posMask     uint32
	literalMask uint32 // picks lp bits of the position and lc bits of the byte before
	contextBits uint32

	isMatch, isLongRep [numStates * maxPosStates]prob
	isRep              [numStates]prob
	beyondRep          [3][numStates]prob
	slot               [lengthClasses][1 << slotBits]prob
	near               [nearDistances]prob // a slot's tree starts at its lowest distance
	align              [1 << alignBits]prob
	matchLen, repLen   lengthProbs
	literal            [1 << maxContextBits]literalProbs
}

// evenOdds is copied to reset probabilities.
var evenOdds = func() (p literalProbs) {
	for i := range p {
		p[i] = probOne / 2
	}
	return p
}()

func (c *coder) reset(m Model) {
	c.state, c.reps = 0, [4]uint32{}
	c.posMask = 1<<m.PositionBits - 1
	c.contextBits = uint32(m.ContextBits)
	c.literalMask = 0x100<<m.LiteralPositionBits - 0x100>>m.ContextBits
	for _, p := range [...][]prob{
		c.isMatch[:], c.isLongRep[:], c.isRep[:], c.near[:], c.align[:], c.matchLen.high[:],
		c.beyondRep[0][:], c.beyondRep[1][:], c.beyondRep[2][:],
		c.slot[0][:], c.slot[1][:], c.slot[2][:], c.slot[3][:],
	} {
		copy(p, evenOdds[:])
	}
	c.matchLen.notLow, c.matchLen.notMid = evenOdds[0], evenOdds[0]
	for i := range maxPosStates {
		c.matchLen.low[i], c.matchLen.mid[i] = [8]prob(evenOdds[:]), [8]prob(evenOdds[:])
	}
	c.repLen = c.matchLen
	for i := range 1 << min(m.ContextBits+m.LiteralPositionBits, maxContextBits) {
		c.literal[i] = evenOdds
	}
}

// literalContext returns the trees for a literal at pos that follows the byte previous.
func (c *coder) literalContext(pos int, previous byte) *literalProbs {
	return &c.literal[c.literalIndex(pos, previous)%(1<<maxContextBits)]
}

// literalIndex joins the low lp bits of pos and the high lc bits of previous.
func (c *coder) literalIndex(pos int, previous byte) uint32 {
	return (uint32(pos)<<8 | uint32(previous)) & c.literalMask << (c.contextBits & 15) >> 8
}

// statesAfterLiteral is a table by state, four bits to an entry.
const statesAfterLiteral = 0x546543210000

func afterLiteral(state uint32) uint32 {
	return uint32(uint64(statesAfterLiteral) >> (state * 4 & 63) & 15)
}

func afterMatch(state uint32) uint32 {
	if state < numLiteralStates {
		return 7
	}
	return 10
}

func afterRep(state uint32) uint32 {
	if state < numLiteralStates {
		return 8
	}
	return 11
}

func afterShortRep(state uint32) uint32 {
	if state < numLiteralStates {
		return 9
	}
	return 11
}

func lengthClass(length int) int { return min(length-minMatch, lengthClasses-1) }

// slotBase returns the lowest distance of a slot from 4 up, and how many bits follow the slot.
func slotBase(slot uint32) (base, extraBits uint32) {
	extraBits = slot>>1 - 1
	return (2 | slot&1) << extraBits, extraBits
}
