package zstd

import (
	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// How many positions one shortest path covers, but for its last match. The first ones are short
// because their prices are guesses.
const firstStretch, usualStretch, maxStretch = 192, 512, 4096

const (
	// A stretch is barren if its matches cover no more than one byte in barrenShare.
	barrenShare = 64
	// maxLeap is the most barren bytes that are passed between two stretches.
	maxLeap = 8192
	// scoutLag is how far into a match a scout may be before it notices.
	scoutLag = 32
)

// An edge is the cheapest known match that ends at a position, packed so that the least number is the
// cheapest: | price 28 | length 11 | way 1 | offset 24 |. The price is that of the whole path.
type edge uint64

const (
	edgeWayShift    = 24
	edgeLengthShift = 25
	edgePriceShift  = 36

	unreached      = 1 << 27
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

// An optimalParser parses by shortest path: positions are nodes, and literals and matches are edges,
// priced in bits. All edges lead forward, so one pass settles the nodes in order, and follow then
// walks back from the last. It does that for a stretch of the source, learns prices from the path,
// and goes on to the next.
//
// It keeps two ways to each position, one that ends in a match and one that ends in a literal: they
// differ in what a further literal costs and in their repeats.
//
//	matched   ●──────match──────▶●       from edges, the cheapest match that ends here
//	           ╲                  ╲
//	run         ○─▶○─▶○─▶○─▶○─▶○─▶○─▶○   the cheaper of both ways before, and a literal
type optimalParser struct {
	chains   *chains
	settings *settings
	model    model
	barren   int // how many bytes have been parsed since matches last paid
	*lattice
}

type lattice struct {
	edges    [maxStretch + maxEnough + 2]edge
	ways     [maxStretch + 1][2]arrival // the cheaper first
	farthest int                        // no edge ends past this
	path     [maxStretch/minMatch + 2]int32
}

func (o *optimalParser) reset(src []byte, window, expected int, s *settings) {
	if o.lattice == nil {
		o.lattice = new(lattice)
		o.farthest = len(o.edges) - 1
	}
	o.chains.reset(src, window, expected, s)
	o.settings, o.barren = s, 0
	o.model.reset(src[:min(len(src), expected)], s.enough)
}

// rehearse parses the start of the source only to learn its prices.
func (o *optimalParser) rehearse(p *parsed) {
	if p.pos == 0 && o.settings.rehearsal > 0 {
		trial := *p
		o.parse(&trial, min(o.settings.rehearsal, len(p.src)))
		o.chains.reset(o.chains.src, o.chains.window, len(o.chains.src), o.settings)
		o.barren = 0
	}
}

func (o *optimalParser) parse(p *parsed, until int) {
	for p.pos < until && p.pos <= len(p.src)-searchMargin {
		start, first, anchor, repeats := p.pos, len(p.seqs), p.anchor, p.repeats
		o.model.update()
		o.parseStretch(p, min(until-p.pos, firstStretch+p.pos/8, usualStretch))
		o.model.learn(p.seqs[first:], p.src[anchor:], repeats)
		o.passBarren(p, p.pos-start, p.seqs[first:], until)
	}
	p.pos = min(max(p.pos, until), len(p.src))
}

// passBarren looks at the last stretch's size and sequences. The longer next to nothing has
// matched, the further it moves on without a search, but not past a long match.
func (o *optimalParser) passBarren(p *parsed, size int, seqs []sequence, until int) {
	matched := 0
	for i := range seqs {
		matched += int(seqs[i].matchLen)
	}
	o.barren += size
	if matched > size/barrenShare {
		o.barren = 0
	}
	if leap := min(2*(o.barren-usualStretch), maxLeap); leap > 0 && o.settings.slack != searchAll {
		end := o.chains.scout(p.pos, min(p.pos+leap, until, len(p.src)-searchMargin))
		p.pos = max(p.pos, end-scoutLag)
	}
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
	run := arrival{litLen: uint32(start - p.anchor), repeats: p.repeats}
	run.price = m.runPrice(run.litLen)
	for i := 0; ; i++ {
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
			ways[0], ways[1] = matched, run
		} else {
			ways[0], ways[1] = run, matched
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
			run = arrival{price, 1, matched.repeats}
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
