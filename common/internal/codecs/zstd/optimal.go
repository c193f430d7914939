package zstd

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
	edges    [maxStretch + maxEnough + 8]edge // with room for whole vectors
	ways     [maxStretch + 1][2]arrival       // the cheaper first
	run      arrival                          // the way to the next position that ends in a literal
	farthest int                              // no edge ends past this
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
