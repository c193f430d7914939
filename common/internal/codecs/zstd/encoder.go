package zstd

import (
	"fmt"
	"math/bits"
)

// The range of levels.
const (
	minLevel = 1
	maxLevel = 22
)

// A parser finds the sequences of one source.
type parser interface {
	// reset starts on src, of which about expected bytes will be parsed.
	reset(src []byte, window, expected int, s *settings)
	// parse adds sequences to p until p.pos reaches until. No match goes past the end of p.src.
	parse(p *parsed, until int)
}

// An Encoder writes frames. Its output depends only on its level, its window and the arguments of
// the call. It is not safe for concurrent use.
type Encoder struct {
	level, window int
	settings      settings
	parser        parser
	fast          fastParser
	lazy          lazyParser
	optimal       optimalParser
	span          span
	writer        blockWriter
}

// NewEncoder returns an encoder of a level from 1 to 22 whose frames need at most window bytes of
// history. The window is a power of two, at least 1 KiB; no more than 8 MiB of it is used.
func NewEncoder(level, window int) (*Encoder, error) {
	if level < minLevel || level > maxLevel {
		return nil, fmt.Errorf("zstd: level %d is not from %d to %d", level, minLevel, maxLevel)
	}
	if window < 1<<minWindowLog || bits.OnesCount(uint(window)) != 1 {
		return nil, fmt.Errorf("zstd: window %d is not a power of two of at least %d", window, 1<<minWindowLog)
	}
	e := &Encoder{level: level, window: min(window, 1<<maxWindowLog)}
	e.optimal.chains = &e.lazy.chains
	return e, nil
}

// Encode compresses src into dst and returns the frame's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	e.begin(src, len(src))
	w := &e.writer
	if len(src) == 0 {
		size := w.tryRaw(nil)
		if size > e.room(dst, 0) {
			return 0
		}
		w.keep(0)
	}
	for w.consumed < len(src) {
		e.beginSpan(src)
		if e.settings.strategy == optimal {
			e.optimal.rehearse(&e.span.parsed)
		}
		e.parser.parse(&e.span.parsed, len(e.span.src))
		overflowing := e.writeSpan(dst)
		if overflowing != nil {
			return 0
		}
	}
	return w.finish(dst, e.window)
}

func (e *Encoder) begin(src []byte, expected int) {
	e.settings = settingsFor(e.level, expected)
	switch e.settings.strategy {
	case fast:
		e.parser = &e.fast
	case lazy:
		e.parser = &e.lazy
	case optimal:
		e.parser = &e.optimal
	}
	e.parser.reset(src, e.window, expected, &e.settings)
	e.writer.begin()
	e.writer.literals.thorough = e.settings.strategy != fast
	e.writer.sequences.thorough = e.settings.strategy != fast
}

func (e *Encoder) beginSpan(src []byte) {
	start := e.writer.consumed
	e.span.begin(src[:start+min(len(src)-start, maxBlockSize, e.window)], start, e.writer.state.repeats)
}

// writeSpan ends the span and adds its blocks to the frame. It returns the first that does not fit
// into dst, which is then the one tried last.
func (e *Encoder) writeSpan(dst []byte) *block {
	s := &e.span
	s.count(e.settings.pieceWeight)
	s.end()
	s.join(e.settings.blockToll)
	for _, b := range s.blocks {
		size := e.writer.try(s, b)
		if size > e.room(dst, b.to.src) {
			return b
		}
		e.writer.keep(b.to.src)
	}
	return nil
}

// room returns how many bytes of dst are left for blocks if the frame is to hold size bytes.
func (e *Encoder) room(dst []byte, size int) int {
	return len(dst) - headerSize(size, e.window) - len(e.writer.out)
}
