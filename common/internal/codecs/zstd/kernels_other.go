//go:build !amd64 || purego

package zstd

func (f *fastParser) search(p *parsed, until int) { f.searchGo(p, until) }

func (c *chain) link(src []byte, from, to int, base uint32) { c.linkGo(src, from, to, base) }

func (c *chains) search(src []byte, pos, best int) int { return c.searchGo(src, pos, best) }

func codeSequences(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) {
	codeSequencesGo(seqs, lits, src, at, h, weight)
}

func encodeLiterals(w *bitWriter, lits []byte, t *huffmanTable) { encodeLiteralsGo(w, lits, t) }

func encodeSequences(s *streamState, seqs []sequence, t *[alphabetCount]fseTable) {
	encodeSequencesGo(s, seqs, t)
}
