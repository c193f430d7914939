package lzo

import (
	"fmt"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// A level is how hard the encoder looks.
type level struct {
	effort match.Effort
	// A match of this length is taken without weighing others.
	enough int
	// nearer also looks for shorter matches that are near enough to cost less.
	nearer bool
}

var levels = [...]level{
	{effort: match.Effort{Short: 1, Long: 1}, enough: 4},
	{effort: match.Effort{Short: 1, Long: 2}, enough: 12},
	{effort: match.Effort{Short: 2, Long: 2}, enough: 16},
	{effort: match.Effort{Short: 2, Long: 3}, enough: 24},
	{effort: match.Effort{Short: 3, Long: 4}, enough: 32},
	{effort: match.Effort{Short: 4, Long: 4, Triples: true}, enough: 32},
	{effort: match.Effort{Short: 4, Long: 8, Triples: true}, enough: 64, nearer: true},
	{effort: match.Effort{Short: 8, Long: 16, Triples: true}, enough: 256, nearer: true},
	{effort: match.Effort{Short: 32, Long: 64, Triples: true}, enough: 512, nearer: true},
	{effort: match.Effort{Short: 256, Long: 512, Triples: true}, enough: 2048, nearer: true},
}

// An Encoder compresses independent streams. It is not safe for concurrent use.
type Encoder struct {
	level
	finder   *match.Finder
	frontier match.Frontier
	pairs    pairFinder
	out      []byte
}

// NewEncoder returns an encoder. Levels 1 to 9 stand for those of LZO1X-999, and 0 for LZO1X-1.
func NewEncoder(level int) (*Encoder, error) {
	if level < 0 || level >= len(levels) {
		return nil, fmt.Errorf("lzo: level %d is not between 0 and %d", level, len(levels)-1)
	}
	return &Encoder{level: levels[level], finder: match.NewFinder(levels[level].effort)}, nil
}

// Encode compresses all of src into dst and returns the stream's length, or 0 if it does not fit
// or src is over 1 GiB.
func (e *Encoder) Encode(dst, src []byte) int {
	if len(src) > match.MaxInput {
		return 0
	}
	e.finder.Reset(src)
	e.frontier.Reset(0, 0)
	e.pairs = pairFinder{}
	out, anchor := e.out[:0], 0
	add := func(start, end, distance int) {
		out = appendMatch(appendLiterals(out, src[anchor:start]), end-start, distance, start-anchor)
		anchor = end
	}
	for at := 0; at < len(src) && len(out) < len(dst); {
		distance := e.explore(src)
		at, _ = e.frontier.Current()
		for _, m := range e.frontier.Settle() {
			add(int(m.Start), int(m.End), int(m.Distance))
		}
		if distance > 0 {
			add(at, at+match.Length(src[at:], src[at-distance:]), distance)
			at = anchor
			e.frontier.Reset(at, at)
		}
	}
	e.out = append(appendLiterals(out, src[anchor:]), endMarker...)
	if len(e.out) > len(dst) {
		return 0
	}
	return copy(dst, e.out)
}
