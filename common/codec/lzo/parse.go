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
			if length, distance = e.finder.Longest(at, max(wideLeast, 2+farMask+1), most, middleDistance); length > 0 {
				e.offer(length, distance)
			}
		}
		if e.effort.Triples && nearLeast <= nearLength && (length == 0 || distance > nearDistance) {
			e.offerNear(src, at, literals, nearLeast)
		}
		if next := literals + 1; next == shortLiterals+1 || next%255 == shortLiterals+literalsMask+1 {
			f.Advance(2)
		} else {
			f.Advance(1)
		}
	}
	f.SkipAhead()
	return 0
}

// offer offers a match at each length after which it would cost more.
func (e *Encoder) offer(length, distance int) {
	if distance <= nearDistance {
		if e.frontier.OfferMatch(nearCost, min(length, nearLength), distance); length <= nearLength {
			return
		}
	}
	longest := 2 + farMask
	if distance <= middleDistance {
		longest = 2 + middleMask
	}
	for cost := wideCost; ; cost, longest = cost+1, longest+255 {
		if e.frontier.OfferMatch(cost, min(length, longest), distance); length <= longest {
			return
		}
	}
}

// offerNear offers the best match of two bytes' cost, if it has least bytes.
func (e *Encoder) offerNear(src []byte, at, literals, least int) {
	distance := e.finder.Triple(at, tripleDistance)
	if distance == 0 || distance > nearDistance && literals <= shortLiterals {
		return
	}
	length := 3
	if distance <= nearDistance {
		if n, d := e.finder.Longest(at, max(least, shortestWide), min(nearLength, len(src)-at), nearDistance); n > 0 {
			length, distance = n, d
		}
	}
	if length >= least {
		e.frontier.OfferMatch(nearCost, length, distance)
	}
}
