package lzma

// An arrival is a way to reach a position, with the price of the whole path in its top bits so
// that the better of two is their minimum:
//
//	| 0 | price: 21 | source: 24 | lead: 9 | length: 9 |
//
// With no lead it is one symbol from source. Otherwise it is three: lead-1 bytes from source (none
// if that is 0), a literal, and length bytes at the last distance. Such a detour is worth keeping
// even where its first two symbols lose to others, as those would forget the distance.
type arrival uint64

const (
	leadShift   = 9
	sourceShift = 18
	priceShift  = 42

	unreached = ^arrival(0) >> 1 // vectors are compared with their sign
)

// The sources. Those below sourceLiteral are the reps.
const (
	sourceLiteral = 4
	sourceNew     = 5 // plus a distance
)

func priced(p price) arrival     { return arrival(p) << priceShift }
func from(source uint32) arrival { return arrival(source) << sourceShift }
func (a arrival) price() price   { return price(a >> priceShift) }
func (a arrival) source() uint32 { return uint32(a>>sourceShift) & (1<<(priceShift-sourceShift) - 1) }
func (a arrival) lead() int      { return int(a>>leadShift) & (1<<leadShift - 1) }
func (a arrival) length() int    { return int(a) & (1<<leadShift - 1) }
func (a arrival) span() int      { return a.lead() + a.length() }

// history is the coder's memory of a path.
type history struct {
	reps  [4]uint32
	state uint32
	_     [3]uint32 // a size of 32 makes indexing cheap
}

// follow sets h to what before becomes by a.
func (h *history) follow(before *history, a arrival) {
	reps, state := &before.reps, before.state
	switch source := a.source(); {
	case source == sourceLiteral:
		h.reps, state = *reps, afterLiteral(state)
	case source >= sourceNew:
		h.reps[0], h.reps[1], h.reps[2], h.reps[3] = source-sourceNew, reps[0], reps[1], reps[2]
		state = afterMatch(state)
	case a.length() == 1:
		h.reps, state = *reps, afterShortRep(state)
	default:
		// Those before the rep move down a place.
		h.reps[0], h.reps[1], h.reps[2], h.reps[3] = reps[source], reps[(4-source)>>2&1], reps[1+(5-source)>>2&1], reps[2+(6-source)>>2&1]
		state = afterRep(state)
	}
	if a.lead() != 0 {
		state = afterRep(0)
	}
	h.state = state
}

// distance returns the distance of a's source, on a path with this history.
func (h *history) distance(a arrival) uint32 {
	if source := a.source(); source < sourceLiteral {
		return h.reps[source]
	}
	return a.source() - sourceNew // noDistance for a literal
}
