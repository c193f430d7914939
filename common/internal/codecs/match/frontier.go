package match

import "slices"

const (
	// frontierRing exceeds the cost of any offer, up to a match of MaxLength.
	frontierRing = 32
	// A Frontier asks to be settled at its first chance after settleAfter bytes of output, and
	// at a small loss after four times that.
	settleAfter = 4 << 10
)

// A Match says that the bytes from Start to End repeat those Distance before them.
type Match struct {
	Start, End, Distance int32
	previous             int32 // the match before it on its path
}

// A path is a way to encode the input up to reach.
type path struct {
	reach  int32
	anchor int32 // where its last match ends
	last   int32 // that match, as an index plus one
	_      int32 // a size of 16 makes indexing cheap
}

// A Frontier finds the cheapest parse for a format whose costs are whole bytes.
//
// The usual optimal parser finds the least cost for each input position, and so searches at each.
// A Frontier finds the furthest position for each cost instead. That takes one search for each
// byte of output, and most of them only ask whether a match beats a known one. It is the idea of
// the furthest-reaching paths in Myers's diff, and rests on the same fact: what is left of the
// input costs no more from a later position.
//
//	cost    c    c+1  c+2  c+3
//	reach   100  101  102  117    two literals, or a match of 17 bytes that costs three
type Frontier struct {
	paths   [frontierRing]path // by cost
	cost    uint               // of the current path
	horizon uint               // the highest cost to which a match was offered
	offered []Match
	chosen  []Match
}

// Reset starts at a position, with literals pending since anchor.
func (f *Frontier) Reset(at, anchor int) {
	clear(f.paths[:])
	f.paths[0] = path{reach: int32(at), anchor: int32(anchor)}
	f.cost, f.horizon, f.offered = 0, 0, f.offered[:0]
}

func (f *Frontier) ahead(cost int) *path { return &f.paths[(f.cost+uint(cost))%frontierRing] }

// Current returns how far the current path reaches, and how many literals it ends in.
func (f *Frontier) Current() (at, literals int) {
	p := f.ahead(0)
	return int(p.reach), int(p.reach - p.anchor)
}

// Cost returns the size of the current path since Reset.
func (f *Frontier) Cost() int { return int(f.cost) }

// Reach returns how far the best path gets for cost more bytes, or no further than the current.
func (f *Frontier) Reach(cost int) int { return int(f.ahead(cost).reach) }

// OfferMatch extends the current path by a match that takes cost bytes.
func (f *Frontier) OfferMatch(cost, length, distance int) {
	from, to := f.ahead(0), f.ahead(cost)
	if end := from.reach + int32(length); end >= to.reach {
		f.offered = append(f.offered, Match{from.reach, end, int32(distance), from.last})
		*to = path{reach: end, anchor: end, last: int32(len(f.offered))}
		f.horizon = max(f.horizon, f.cost+uint(cost))
	}
}

// OfferGrowing offers a match that takes cost bytes up to a length of longest, and one more for
// each 255 after that. It offers each length after which the match would cost more.
func (f *Frontier) OfferGrowing(cost, longest, length, distance int) {
	for ; length > longest; cost, longest = cost+1, longest+255 {
		f.OfferMatch(cost, longest, distance)
	}
	f.OfferMatch(cost, length, distance)
}

// OfferOverlap is OfferMatch for a match that starts a byte early. It takes that byte from the
// match in which the current path ends. If that leaves under shortest bytes they become literals,
// at no cost unless they make their run reach longRun.
func (f *Frontier) OfferOverlap(cost, length, distance, shortest, longRun int) {
	current := f.ahead(0)
	if current.last == 0 {
		return
	}
	saved, trimmed := *current, f.offered[current.last-1]
	trimmed.End--
	isLong := func(end int32) bool { return int(end-f.offered[trimmed.previous-1].End) >= longRun }
	switch {
	case int(trimmed.End-trimmed.Start) >= shortest:
		f.offered = append(f.offered, trimmed)
		current.last = int32(len(f.offered))
	case trimmed.previous > 0 && isLong(trimmed.Start) == isLong(trimmed.End):
		current.last = trimmed.previous
	default:
		return
	}
	current.reach--
	f.OfferMatch(cost, length, distance)
	*current = saved
}

// Advance extends the current path by a literal that takes cost bytes, and moves on to the next
// cost at which a path gets further. A run of literals that has already paid for its count
// is better than a match that gets just as far, after which a new run would pay again.
func (f *Frontier) Advance(cost int, paid bool) {
	from, to := *f.ahead(0), f.ahead(cost)
	if from.reach >= to.reach || paid && from.reach+1 == to.reach {
		*to = from
		to.reach++
	}
	for f.cost++; f.ahead(0).reach <= from.reach; {
		f.cost++
	}
}

// Due reports whether it is time to call Settle.
func (f *Frontier) Due() bool {
	return f.cost >= settleAfter && (f.cost >= f.horizon || f.cost >= 4*settleAfter)
}

// SkipAhead makes the path that ends in the costliest match current, if that gets further.
func (f *Frontier) SkipAhead() {
	if f.horizon > f.cost && f.paths[f.horizon%frontierRing].reach > f.ahead(0).reach {
		f.cost = f.horizon
	}
}

// Settle returns the matches of the current path, valid until the next call, and starts anew
// from its end.
func (f *Frontier) Settle() []Match {
	end := *f.ahead(0)
	f.chosen = f.chosen[:0]
	for i := end.last; i > 0; i = f.offered[i-1].previous {
		f.chosen = append(f.chosen, f.offered[i-1])
	}
	slices.Reverse(f.chosen)
	f.Reset(int(end.reach), int(end.anchor))
	return f.chosen
}
