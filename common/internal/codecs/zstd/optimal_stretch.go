package zstd

import "github.com/mkimg/mkimg/common/internal/codecs/match"

// An edge is the cheapest known match that ends at a position, packed so that the least number is the
// cheapest: | 0 | price 27 | length 11 | way 1 | offset 24 |. The price is that of the whole path.
type edge uint64

const (
	edgeWayShift    = 24
	edgeLengthShift = 25
	edgePriceShift  = 36

	unreached      = 1 << 26
	noEdge    edge = unreached << edgePriceShift
)

func (e edge) price() int32 { return int32(e >> edgePriceShift) }
func (e edge) length() int {
	return int(e >> edgeLengthShift & (1<<(edgePriceShift-edgeLengthShift) - 1))
}
func (e edge) way() int       { return int(e >> edgeWayShift & 1) }
func (e edge) offset() uint32 { return uint32(e) & (1<<edgeWayShift - 1) }

// An arrival is a path to a position. Its price includes the code of its run of literals so far.
type arrival struct {
	price   int32
	litLen  uint32
	repeats repeats
}

// parseStretch parses at least least bytes, and on to where no match is under way.
func (o *optimalParser) parseStretch(p *parsed, least int) {
	src, start, m, l := p.src, p.pos, &o.model, o.lattice
	for i := range l.edges[:l.farthest+1] {
		l.edges[i] = noEdge
	}
	l.farthest = 0
	limit := min(maxStretch, len(src)-start)
	slack := o.settings.slack
	noLiterals, oneLiteral := m.runPrice(0), m.runPrice(1)
	run := &l.run
	*run = arrival{litLen: uint32(start - p.anchor), repeats: p.repeats}
	run.price = m.runPrice(run.litLen)
	for i := 0; ; i++ {
		var long candidate
		i, long = o.sweep(src, start, i, least, limit)
		if long.length > 0 {
			o.follow(p, i, 0)
			p.add(start+i, int(long.length), long.offset)
			return
		}
		// Inside a match, whatever starts here is as well started one byte later.
		for i < limit && l.edges[i+1].price() <= min(l.edges[i].price(), run.price-noLiterals)+slack {
			run.price = unreached
			i++
		}
		ways := &l.ways[i]
		matched := arrival{price: unreached}
		if e := l.edges[i]; e != noEdge {
			from := &l.ways[i-e.length()][e.way()]
			matched = arrival{e.price() + noLiterals, 0, from.repeats.after(e.offset(), from.litLen)}
		}
		if matched.price < run.price {
			ways[0], ways[1] = matched, *run
		} else {
			ways[0], ways[1] = *run, matched
		}
		if i >= limit || i >= least && i >= l.farthest {
			o.follow(p, i, 0)
			p.pos = start + i
			return
		}
		if start+i <= len(src)-searchMargin {
			if long, way := o.leave(src, start+i, i); long.length > 0 {
				o.follow(p, i, way)
				p.add(start+i, int(long.length), long.offset)
				return
			}
		}
		// The next run either goes on with this one, or starts after the match that ends here.
		run.price += m.runPrice(run.litLen+1) - m.runPrice(run.litLen)
		run.litLen++
		if price := matched.price - noLiterals + oneLiteral; price <= run.price {
			*run = arrival{price, 1, matched.repeats}
		}
		run.price += int32(m.literals[src[start+i]])
	}
}

// leave adds the edges that start at pos, the stretch's position i. If it finds a match that is
// long enough, it returns that and the way that leads to it.
func (o *optimalParser) leave(src []byte, pos, i int) (long candidate, way int) {
	m, l, c := &o.model, o.lattice, o.chains
	best := minMatch - 1
	for way := range 2 {
		from := &l.ways[i][way]
		for value, offset := range from.repeats.offered(from.litLen) {
			if !startsAlike(src, pos, offset) {
				continue
			}
			length := match.Length(src[pos:], src[pos-int(offset):])
			if length >= c.enough {
				return candidate{uint32(length), offset}, way
			}
			price := from.price + int32(m.offsetCodes[(value+1)/2])
			o.relax(i, minMatch, length, edge(price)<<edgePriceShift|edge(way)<<edgeWayShift|edge(offset))
			if way == 0 {
				best = max(best, length)
			}
		}
		if !o.settings.bothWays || l.ways[i][1].price >= unreached/2 {
			break
		}
	}
	if pos+c.enough >= c.linked {
		c.prepare(pos, true)
	}
	price := l.ways[i][0].price
	for _, found := range c.found[:c.search(src, pos, best)] {
		if int(found.length) >= c.enough {
			return found, 0
		}
		total := price + int32(m.offsetCodes[offsetCode(found.offset+3)])
		o.relax(i, best+1, int(found.length), edge(total)<<edgePriceShift|edge(found.offset))
		best = int(found.length)
	}
	return candidate{}, 0
}

// relax offers a match that starts at i in each length from shortest to longest.
func (o *optimalParser) relax(i, shortest, longest int, start edge) {
	lengths := o.model.lengths[shortest : longest+1]
	edges := o.edges[i+shortest:][:len(lengths)]
	for n, length := range lengths {
		edges[n] = min(edges[n], start+length)
	}
	o.farthest = max(o.farthest, i+longest)
}

// follow adds to p the matches of a way to the stretch's position i.
func (o *optimalParser) follow(p *parsed, i, way int) {
	path := o.path[:0]
	for {
		i -= int(o.ways[i][way].litLen)
		if i <= 0 {
			break
		}
		path = append(path, int32(i))
		e := o.edges[i]
		i, way = i-e.length(), e.way()
	}
	start := p.pos
	for n := len(path) - 1; n >= 0; n-- {
		e := o.edges[path[n]]
		p.add(start+int(path[n])-e.length(), e.length(), e.offset())
	}
}
