package lzma

import "github.com/mkimg/mkimg/common/internal/codecs/match"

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
	best, detours := 1, p.detours[:0]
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
			detours = append(detours, detour{base + lengths[length], distance})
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
		detours = p.offerMatches(node, found, best+1, sofar+price1(p.isMatch[context])+price0(p.isRep[h.state]), detours)
	}
	for _, d := range detours {
		p.offerDetour(node, d)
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
	a := priced(sofar+p.literalPrice(pos, h.state, expected)) | from(sourceLiteral)
	p.offer(node+1, a|1)
	if resumed && p.arrivals[node+1] != a|1 {
		p.offerResumption(node, 1, a, afterLiteral(h.state), h.reps[0])
	}
	return 0
}

// offerMatches offers each length from shortest up at the nearest distance that has it, and
// adds to detours.
func (p *parser) offerMatches(node int, found []step, shortest int, sofar price, detours []detour) []detour {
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
			detours = append(detours, detour{a, m.distance})
		}
	}
	p.end = max(p.end, node+n-1)
	return detours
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

// offerDetour extends a match that starts at node by a literal and more bytes at the same distance.
func (p *parser) offerDetour(node int, d detour) {
	a, distance, state := d.match, d.distance, afterRep(p.histories[node].state)
	if a.source() >= sourceNew {
		state = afterMatch(p.histories[node].state)
	}
	pos := p.start + node + a.length()
	literal := p.literalPrice(pos, state, p.src[pos-1-int(distance)])
	p.offerResumption(node, a.length()+1, priced(a.price()+literal)|from(a.source()), afterLiteral(state), distance)
}

// offerResumption completes a, which covers lead bytes from node and ends with a literal.
func (p *parser) offerResumption(node, lead int, a arrival, state, distance uint32) {
	pos := p.start + node + lead
	length := match.Length(p.src[pos:min(pos+p.enough, len(p.src))], p.src[pos-1-int(distance):])
	posState := uint32(pos) & p.posMask
	flags := p.repPrice(0, state, state*maxPosStates+posState)
	a += priced(max(flags, resumptionBonus)-resumptionBonus) + p.prices.repLen[posState][length]
	p.offer(node+lead+length, a|arrival(lead)<<leadShift)
	p.end = max(p.end, node+lead+length)
}
