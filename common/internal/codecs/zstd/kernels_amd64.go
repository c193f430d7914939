//go:build !purego

package zstd

import "github.com/mkimg/mkimg/common/internal/codecs/match"

func (f *fastParser) search(p *parsed, until int) {
	if match.UseAssembly {
		searchAVX2(f, p, min(until, len(p.src)-glance))
	}
	f.searchGo(p, until)
}

func (c *chain) link(src []byte, from, to int, base uint32) {
	if match.UseAssembly {
		linkBMI2(c, src, from, to, base)
		return
	}
	c.linkGo(src, from, to, base)
}

func (c *chains) search(src []byte, pos, best int) int {
	if match.UseAssembly {
		return searchChainsAVX2(c, src, pos, best)
	}
	return c.searchGo(src, pos, best)
}

func codeSequences(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) {
	if match.UseAssembly {
		weight = codeSequencesAVX2(seqs, lits, src, at, h, weight)
	}
	codeSequencesGo(seqs, lits, src, at, h, weight)
}

func encodeLiterals(w *bitWriter, lits []byte, t *huffmanTable) {
	if match.UseAssembly {
		rest := len(lits) % literalsPerFlush
		encodeLiteralsBMI2(w, lits[rest:], t)
		lits = lits[:rest]
	}
	encodeLiteralsGo(w, lits, t)
}

func encodeSequences(s *streamState, seqs []sequence, t *[alphabetCount]fseTable) {
	if match.UseAssembly {
		encodeSequencesBMI2(s, seqs, t)
		return
	}
	encodeSequencesGo(s, seqs, t)
}

// searchAVX2 reads up to glance bytes past until. p.seqs has room for every match.
//
//go:noescape
func searchAVX2(f *fastParser, p *parsed, until int)

// linkBMI2 needs from to be less than to.
//
//go:noescape
func linkBMI2(c *chain, src []byte, from, to int, base uint32)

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
