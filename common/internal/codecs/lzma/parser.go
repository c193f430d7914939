package lzma

import "github.com/mkimg/mkimg/common/internal/codecs/match"

const (
	// horizon bounds the bytes planned with one set of prices. It also keeps the price of a path,
	// at most 100 bits a byte, within an arrival.
	horizon = 768
	// planSize leaves room for a detour from the last position.
	planSize = 2048
)

// parser chooses symbols by optimal parsing: a shortest path through a graph whose nodes are the
// next positions of the input, and whose edges are symbols, priced in bits.
//
//	node   0     1     2     3     4     5
//	       ├─lit─┼─lit─┼─lit─┤
//	       ├────match of 3───┼──rep of 2─┤
//	             └───────match of 4──────┘
//
// All edges lead forward, so one pass settles the nodes in order: expand offers each edge that
// leaves a node to the node where it ends, which keeps the cheapest as its arrival. Then trace
// follows the arrivals back. A symbol's price depends on the coder's state and its last four
// distances (the reps), and so on the path before it. Each node keeps only the history of its
// cheapest path, which is why the result is near the optimum and not at it.
type parser struct {
	effort
	start int // the position of node 0
	end   int // the furthest node reached

	finder
	symbolWriter
	prices    prices
	arrivals  [planSize]arrival
	histories [planSize]history
	steps     [planSize]step
}

// reset returns the coder to its first state.
func (p *parser) reset(m Model) {
	p.coder.reset(m)
	p.newMatches, p.newReps = p.staleAfter, p.staleAfter
}

func (p *parser) updatePrices() {
	// Young probabilities move fast.
	stale := min(p.staleAfter, 8+p.start>>8)
	if p.newMatches >= stale {
		p.newMatches = 0
		p.prices.matchLen.update(&p.prices.scratch, &p.matchLen, p.posMask, p.enough)
		p.prices.updateDistances(&p.coder, uint32(min(len(p.src), p.window)))
	}
	if p.newReps >= stale {
		p.newReps = 0
		p.prices.repLen.update(&p.prices.scratch, &p.repLen, p.posMask, p.enough)
	}
}

// plan returns the next steps from pos, which is not the end. It stops where all paths meet, at
// a match that is long enough, or at the horizon.
func (p *parser) plan(pos int) []step {
	if pos == 0 || pos >= p.searchEnd() {
		p.steps[0] = literalStep
		return p.steps[:1]
	}
	p.start, p.end = pos, 0
	p.updatePrices()
	p.arrivals[0], p.histories[0] = 0, history{p.reps, p.state}
	node := p.advance(min(horizon, p.searchEnd()-pos))
	steps := p.trace(node)
	for i := range p.arrivals[:max(p.end, node)+1] {
		p.arrivals[i] = unreached
	}
	return steps
}

// advance expands nodes before limit, and returns the one at which the plan ends.
func (p *parser) advance(limit int) int {
	for node := 0; ; {
		if length := p.expand(node); length > 0 {
			return node + length
		}
		// Where the next byte comes almost free, whatever starts here does as well from there.
		node++
		for p.arrivals[node+1].price() < p.arrivals[node].price()+p.slack {
			node++
		}
		if node >= p.end {
			return node
		}
		if node >= limit {
			// The cheapest path to this very node may cut a match short. The path that gets
			// furthest does not, and its last symbol is left for the next plan to reconsider.
			if last := p.end - p.arrivals[p.end].span(); last > 0 {
				return last
			}
			return p.end
		}
		a := p.arrivals[node]
		p.histories[node].follow(&p.histories[node-a.span()], a)
	}
}

// trace returns the steps of the path to node.
func (p *parser) trace(node int) []step {
	steps, i := &p.steps, planSize
	for node > 0 {
		a := p.arrivals[node]
		node -= a.span()
		before := &p.histories[node]
		distance := before.distance(a)
		switch lead := uint32(a.lead()); lead {
		case 0:
			i--
			steps[i] = step{uint32(a.length()), distance}
		case 1:
			i -= 2
			steps[i], steps[i+1] = literalStep, step{uint32(a.length()), before.reps[0]}
		default:
			i -= 3
			steps[i], steps[i+1], steps[i+2] = step{lead - 1, distance}, literalStep, step{uint32(a.length()), distance}
		}
	}
	return steps[i:]
}

func (p *parser) offer(node int, a arrival) {
	p.arrivals[node&(planSize-1)] = min(p.arrivals[node&(planSize-1)], a)
}

// expand offers every symbol that starts at node. If one is long enough to take without
// comparing, it returns that one's length.
func (p *parser) expand(node int) int {
	src, pos, h := p.src, p.start+node, &p.histories[node]
	sofar, posState := p.arrivals[node].price(), uint32(pos)&p.posMask
	context := h.state*maxPosStates + posState
	word, limit := load(src, pos), min(len(src)-pos, maxMatch)

	// The reps come first: they are cheap, and what they cover the finder need not look for.
	best := 1
	for rep, distance := range &h.reps {
		diff := word ^ load(src, pos-1-int(distance))
		if uint16(diff) != 0 {
			continue
		}
		length := matchLength(src, pos, pos-1-int(distance), limit, diff)
		if length >= p.enough {
			p.arrivals[node+length] = from(uint32(rep)) | arrival(length)
			return length
		}
		base := priced(sofar+p.repPrice(rep, h.state, context)) | from(uint32(rep))
		lengths := p.prices.repLen[posState][:length+1]
		arrivals := p.arrivals[node:][:len(lengths)]
		for n := minMatch; n < len(lengths); n++ {
			arrivals[n] = min(arrivals[n], base+lengths[n])
		}
		p.end = max(p.end, node+length)
		if resumes(src, pos+length, distance) {
			p.offerDetour(node, base+lengths[length], afterRep(h.state), distance)
		}
		if rep == 0 {
			best = length // a new match no longer than this would cost more
		}
	}
	// Nor need it look for lengths whose ends are already reached for less than any match costs.
	for best+1 < p.enough && p.arrivals[node+best+1].price() <= sofar+p.cheapMatch {
		best++
	}
	if found := p.find(pos, best, p.enough); len(found) > 0 {
		if last := found[len(found)-1]; int(last.length) >= p.enough {
			p.arrivals[node+int(last.length)] = from(sourceNew+last.distance) | arrival(last.length)
			return int(last.length)
		}
		p.offerMatches(node, found, best+1, sofar+price1(p.isMatch[context])+price0(p.isRep[h.state]))
	}

	literal, expected := byte(word), src[pos-1-int(h.reps[0])]
	resumed := literal != expected && resumes(src, pos, h.reps[0])
	// With nothing to compare it to, a literal needs no price.
	if p.end == 0 && literal != expected && !resumed {
		p.arrivals[1] = from(sourceLiteral) | 1
		return 1
	}
	p.end = max(p.end, node+1)
	if literal == expected {
		p.offer(node+1, priced(sofar+p.shortRepPrice(h.state, context))|1)
	}
	if !resumed && p.arrivals[node+1].price() <= sofar+p.cheapLiteral {
		return 0
	}
	a := priced(sofar+p.literalPrice(pos, h.state, expected)) | from(sourceLiteral)
	p.offer(node+1, a|1)
	if resumed && p.arrivals[node+1] != a|1 {
		p.offerResumption(node, 1, a, afterLiteral(h.state), h.reps[0])
	}
	return 0
}

// offerMatches offers each length from shortest up at the nearest distance that has it.
func (p *parser) offerMatches(node int, found []step, shortest int, sofar price) {
	pos := p.start + node
	lengths, arrivals := &p.prices.matchLen[uint32(pos)&p.posMask], (*[maxMatch + 1]arrival)(p.arrivals[node:])
	n := shortest
	for _, m := range found {
		base := priced(sofar+p.prices.lowBitsOf(m.distance)) | from(sourceNew+m.distance)
		slot := &p.prices.slot[slotOf(m.distance)&(1<<slotBits-1)]
		var a arrival
		for ; n <= int(m.length); n++ {
			a = base + lengths[n] + slot[classOf[n]&3]
			arrivals[n] = min(arrivals[n], a)
		}
		if resumes(p.src, pos+int(m.length), m.distance) {
			p.offerDetour(node, a, afterMatch(p.histories[node].state), m.distance)
		}
	}
	p.end = max(p.end, node+n-1)
}

// classOf is lengthClass without its branch.
var classOf = func() (t [maxMatch + 1]uint8) {
	for length := minMatch; length <= maxMatch; length++ {
		t[length] = uint8(lengthClass(length))
	}
	return t
}()

// resumes reports whether a match goes on for two bytes after the byte at pos.
func resumes(src []byte, pos int, distance uint32) bool {
	return pos+wordSize <= len(src) && uint16((load(src, pos)^load(src, pos-1-int(distance)))>>8) == 0
}

func (p *parser) literalPrice(pos int, state uint32, expected byte) price {
	probs := p.literalContext(pos, p.src[pos-1])
	flag := price0(p.isMatch[state*maxPosStates+uint32(pos)&p.posMask])
	if state < numLiteralStates {
		return flag + plainLiteralPrice(probs, p.src[pos])
	}
	return flag + matchedLiteralPrice(probs, p.src[pos], expected)
}

// offerDetour extends the match a, which starts at node and leads to state, by a literal and more
// bytes at the same distance.
func (p *parser) offerDetour(node int, a arrival, state, distance uint32) {
	pos := p.start + node + a.length()
	literal := p.literalPrice(pos, state, p.src[pos-1-int(distance)])
	p.offerResumption(node, a.length()+1, priced(a.price()+literal)|from(a.source()), afterLiteral(state), distance)
}

// offerResumption completes a, which covers lead bytes from node and ends with a literal.
func (p *parser) offerResumption(node, lead int, a arrival, state, distance uint32) {
	pos := p.start + node + lead
	length := match.Length(p.src[pos:min(pos+p.enough, len(p.src))], p.src[pos-1-int(distance):])
	posState := uint32(pos) & p.posMask
	a += priced(p.repPrice(0, state, state*maxPosStates+posState)) + p.prices.repLen[posState][length]
	p.offer(node+lead+length, a|arrival(lead)<<leadShift)
	p.end = max(p.end, node+lead+length)
}
