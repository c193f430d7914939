package lz4

import "github.com/mkimg/mkimg/common/internal/codecs/match"

// A match of up to shortLength bytes costs a token and a distance.
const (
	shortLength = minMatch + tokenMax - 1
	shortCost   = 3
)

// reach gives up the format's last distance, which a Finder cannot tell from having no candidate.
const reach = match.MaxWindow - 1

// A level is how hard the optimal parser looks.
type level struct {
	effort match.Effort
	// A match of this length is taken without weighing others.
	enough int
	// ties also weighs matches that save nothing but cut a run of literals short.
	ties bool
}

var levels = [...]level{
	{effort: match.Effort{Short: 1, Long: 2}, enough: 32},
	{effort: match.Effort{Short: 2, Long: 2}, enough: 48},
	{effort: match.Effort{Short: 2, Long: 3}, enough: 64},
	{effort: match.Effort{Short: 3, Long: 4}, enough: 128},
	{effort: match.Effort{Short: 4, Long: 8}, enough: 274},
	{effort: match.Effort{Short: 6, Long: 12}, enough: 274},
	{effort: match.Effort{Short: 8, Long: 20}, enough: 274},
	{effort: match.Effort{Short: 12, Long: 32}, enough: 274},
	{effort: match.Effort{Short: 32, Long: 96}, enough: 1024},
	{effort: match.Effort{Short: 64, Long: 256}, enough: 1024, ties: true},
	{effort: match.Effort{Short: 256, Long: 1024}, enough: match.MaxLength, ties: true},
	{effort: match.Effort{Short: 4096, Long: 32768}, enough: match.MaxLength, ties: true},
}

// An optimalParser finds the smallest block that the matches it sees allow.
type optimalParser struct {
	level
	finder   *match.Finder
	frontier match.Frontier
}

func newOptimalParser(l level) *optimalParser {
	return &optimalParser{level: l, finder: match.NewFinder(l.effort)}
}

func (p *optimalParser) parse(b *block) {
	p.finder.Reset(b.src)
	p.frontier.Reset(0, 0)
	for {
		at, literals := p.frontier.Current()
		room := len(b.dst) - b.written - literalsSize(literals)
		if at == len(b.src) || room < 0 {
			return
		}
		distance := p.explore(b.src, room)
		at, _ = p.frontier.Current()
		for _, m := range p.frontier.Settle() {
			fitted := b.add(int(m.Start), int(m.End-m.Start), int(m.Distance))
			if !fitted {
				return
			}
		}
		if distance > 0 {
			fitted := b.add(at, b.matchLength(at, distance), distance)
			if !fitted {
				return
			}
			p.frontier.Reset(b.anchor, b.anchor)
		}
	}
}

// explore moves the frontier on until it is due, has used up room or src, or stands before a
// match that is long enough to take at once. In that case it returns the match's distance.
func (p *optimalParser) explore(src []byte, room int) int {
	f := &p.frontier
	for {
		if !p.ties {
			f.SweepLZ4(p.finder, room, p.enough)
		}
		if f.Cost() > room || f.Due() {
			break
		}
		at, literals := f.Current()
		if at == len(src) {
			return 0
		}
		if at <= len(src)-endMatchGap {
			// To be of use, a match must get further than any other way to spend as much.
			least := max(f.Reach(1)+2, f.Reach(2)+1, f.Reach(shortCost)) - at
			if !p.ties {
				least++
			}
			most := min(p.enough, len(src)-endLiterals-at)
			switch length, distance := p.finder.Longest(at, max(minMatch, least), most, reach); {
			case length == p.enough:
				return distance
			case length > 0:
				f.OfferGrowing(shortCost, shortLength, length, distance)
			case p.ties && literals == 0 && at > 0 && least <= shortCost:
				_, distance = p.finder.Longest(at-1, minMatch, minMatch, reach)
				if distance > 0 {
					f.OfferOverlap(shortCost, minMatch, distance, minMatch, tokenMax)
				}
			}
		}
		if literals+1 < tokenMax {
			f.Advance(1, false)
		} else {
			f.Advance(1+extraBytes(literals+1)-extraBytes(literals), true)
		}
	}
	f.SkipAhead()
	return 0
}
