//go:build !purego

package zstd

import (
	"github.com/mkimg/mkimg/common/internal/codecs/match"
	"github.com/mkimg/mkimg/common/internal/codecs/processor"
)

func (f *fastParser) search(p *parsed, until int) {
	if processor.UseAssembly {
		searchAVX2(f, p, min(until, len(p.src)-glance))
	}
	f.searchGo(p, until)
}

func (c *chains) search(src []byte, pos, best int) int {
	if processor.UseAssembly {
		return searchChainsAVX2(c, src, pos, best)
	}
	return c.searchGo(src, pos, best)
}

// sweep does the turns of parseStretch's loop from the stretch's position i for as long as they are
// plain. It returns where it stopped, with the match there if that is long enough.
func (o *optimalParser) sweep(src []byte, start, i, least, limit int) (next int, long candidate) {
	c := o.chains
	stop := min(limit, min(len(src)-searchMargin, c.linked-c.enough)-start)
	if !processor.UseAssembly || o.settings.bothWays || i >= stop {
		return i, candidate{}
	}
	next, long.length, long.offset = sweepAVX2(o, src, start, i, least, stop)
	return next, long
}

func codeSequences(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) {
	if processor.UseAssembly {
		weight = codeSequencesAVX2(seqs, lits, src, at, h, weight)
	}
	codeSequencesGo(seqs, lits, src, at, h, weight)
}

func encodeLiterals(w *bitWriter, lits []byte, t *huffmanTable) {
	if processor.UseAssembly {
		rest := len(lits) % literalsPerFlush
		encodeLiteralsBMI2(w, lits[rest:], t)
		lits = lits[:rest]
	}
	encodeLiteralsGo(w, lits, t)
}

func encodeSequences(s *streamState, seqs []sequence, t *[alphabetCount]fseTable) {
	if processor.UseAssembly {
		encodeSequencesBMI2(s, seqs, t)
		return
	}
	encodeSequencesGo(s, seqs, t)
}

// searchAVX2 reads up to glance bytes past until. p.seqs has room for every match.
//
//go:noescape
func searchAVX2(f *fastParser, p *parsed, until int)

//go:noescape
func searchChainsAVX2(c *chains, src []byte, pos, best int) int

// codeSequencesAVX2 stops before literals that end within copySlack of the end of src, and returns
// what is left of weight.
//
//go:noescape
func codeSequencesAVX2(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) int

// encodeLiteralsBMI2 takes a multiple of literalsPerFlush.
//
//go:noescape
func encodeLiteralsBMI2(w *bitWriter, lits []byte, t *huffmanTable)

//go:noescape
func encodeSequencesBMI2(s *streamState, seqs []sequence, t *[alphabetCount]fseTable)

//go:noescape
func sweepAVX2(o *optimalParser, src []byte, start, i, least, stop int) (next int, length, offset uint32)

var ramp = match.Ramp //nolint:unused // the assembly reads it
