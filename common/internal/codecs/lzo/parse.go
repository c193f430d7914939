package lzo

const (
	nearCost = 2 // also of a triple
	wideCost = 3 // of a middle or far match, before its extra length bytes

	shortestWide = 4
)

// explore moves the frontier on until it is due, has used up src, or stands before a match that
// is long enough to take at once. In that case it returns the match's distance.
func (e *Encoder) explore(src []byte) int {
	f := &e.frontier
	for !f.Due() {
		at, literals := f.Current()
		if at == len(src) {
			return 0
		}
		// To be of use, a match must get further than any other way to spend as much.
		nearLeast := max(f.Reach(1)+1, f.Reach(nearCost)) - at + 1
		wideLeast := max(shortestWide, nearLeast+1, f.Reach(wideCost)-at+1)
		most := min(e.enough, len(src)-at)
		length, distance := e.finder.Longest(at, wideLeast, most, maxDistance)
		if length == e.enough {
			return distance
		}
		if length > 0 {
			e.offer(length, distance)
		}
		if e.nearer && distance > middleDistance && length > 2+farMask {
			length, distance = e.finder.Longest(at, max(wideLeast, 2+farMask+1), most, middleDistance)
			if length > 0 {
				e.offer(length, distance)
			}
		}
		if e.effort.Triples && nearLeast <= nearLength && (length == 0 || distance > nearDistance) {
			e.offerNear(src, at, literals, nearLeast)
		}
		if e.nearer && nearLeast <= 3 && literals > 0 && literals <= shortLiterals {
			if distance := e.pairs.find(src, at); distance > 0 {
				f.OfferMatch(nearCost, 2, distance)
			}
		}
		cost := 1
		if literals == shortLiterals || literals%255 == shortLiterals+literalsMask {
			cost++ // the run's count grows by a byte
		}
		f.Advance(cost, literals >= shortLiterals)
	}
	f.SkipAhead()
	return 0
}

// offer offers a match at each length after which it would cost more.
func (e *Encoder) offer(length, distance int) {
	if distance <= nearDistance {
		e.frontier.OfferMatch(nearCost, min(length, nearLength), distance)
		if length <= nearLength {
			return
		}
	}
	longest := 2 + farMask
	if distance <= middleDistance {
		longest = 2 + middleMask
	}
	e.frontier.OfferGrowing(wideCost, longest, length, distance)
}

// offerNear offers a match of least bytes that costs two, or else one of three bytes.
func (e *Encoder) offerNear(src []byte, at, literals, least int) {
	length, distance := 3, e.finder.Triple(at, maxDistance)
	switch {
	case distance == 0:
	case distance <= nearDistance:
		if n, d := e.finder.Longest(at, max(least, shortestWide), min(nearLength, len(src)-at), nearDistance); n > 0 {
			length, distance = n, d
		}
		e.frontier.OfferMatch(nearCost, length, distance)
	case literals <= shortLiterals:
		e.frontier.OfferMatch(wideCost, length, distance) // saves nothing, but ends the run
	case distance <= tripleDistance:
		e.frontier.OfferMatch(nearCost, length, distance)
	}
}
