//go:build !amd64 || purego

package zstd

func (f *fastParser) search(p *parsed, until int) { f.searchGo(p, until) }

func (o *optimalParser) sweep(_ []byte, _, i, _, _ int) (next int, long candidate) {
	return i, candidate{}
}

func (c *chains) search(src []byte, pos, best int) int { return c.searchGo(src, pos, best) }

func codeSequences(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) {
	codeSequencesGo(seqs, lits, src, at, h, weight)
}

func encodeLiterals(w *bitWriter, lits []byte, t *huffmanTable) { encodeLiteralsGo(w, lits, t) }

func encodeSequences(s *streamState, seqs []sequence, t *[alphabetCount]fseTable) {
	encodeSequencesGo(s, seqs, t)
}
