package zstd

// A model holds the optimal parser's prices, and the fading counts that they come from.
type model struct {
	prices
	runs    [shortRuns]int32 // the prices of short runs of literals
	lengths [maxEnough]edge  // each match length with its price
	enough  int
	counts  histogram
	fresh   int // sequences and literals counted since the prices were set
}

const (
	// observed is what one symbol adds to its count. Guesses add less.
	observed = 16
	// Counts fade once they stand for this many symbols.
	codeMemory, literalMemory = 512, 2048
	// Prices are set anew after this much has been learnt, in literals.
	refreshWeight = 32
	// shortRuns bounds the runs of literals whose prices are kept.
	shortRuns = 64
	// sampleSize is how much of the source the first prices of literals come from.
	sampleSize = 4096
)

// reset guesses prices for a source that starts with src.
func (m *model) reset(src []byte, enough int) {
	m.enough, m.fresh, m.counts = enough, refreshWeight, histogram{}
	sample := src[:min(len(src), sampleSize)]
	countBytes(&m.counts.literals, sample)
	for i, n := range m.counts.literals {
		// What is frequent in the source is also what matches remove.
		m.counts.literals[i] = 16 + min(n, 64)*4
	}
	for code := range m.counts.litCodes {
		m.counts.litCodes[code] = 4 + 256/uint32(1+code*code/2+code)
	}
	for code := range m.counts.matchCodes {
		m.counts.matchCodes[code] = 4 + 256/uint32(2+code)
	}
	for code := range m.counts.offsetCodes {
		m.counts.offsetCodes[code] = 32
	}
	m.counts.offsetCodes[0] = 96
}

// learn counts seqs, which start at src with r.
func (m *model) learn(seqs []sequence, src []byte, r repeats) {
	h := &m.counts
	for i := range seqs {
		s := &seqs[i]
		for _, literal := range src[:s.litLen] {
			h.literals[literal] += observed
		}
		src = src[s.litLen+s.matchLen:]
		h.litCodes[litCode(s.litLen)] += observed
		h.matchCodes[matchCode(s.matchLen)] += observed
		h.offsetCodes[offsetCode(r.value(s.offset, s.litLen))] += observed
		r = r.after(s.offset, s.litLen)
		m.fresh += sequenceWeight + int(s.litLen)
	}
}

// update sets the prices anew if enough has been learnt.
func (m *model) update() {
	if m.fresh < refreshWeight {
		return
	}
	m.fresh = 0
	for a, counts := range m.counts.alphabets() {
		memory := uint32(codeMemory)
		if a == 0 {
			memory = literalMemory
		}
		for sum(counts) > memory*observed {
			for i, n := range counts {
				counts[i] = n - n>>2
			}
		}
	}
	m.set(&m.counts)
	for n := range m.runs {
		m.runs[n] = int32(m.litCodes[shortLitCodes[n]])
	}
	for n := minMatch; n < m.enough; n++ {
		m.lengths[n] = edge(m.matchCodes[matchCode(uint32(n))])<<edgePriceShift | edge(n)<<edgeLengthShift
	}
}

func (m *model) runPrice(litLen uint32) int32 {
	if litLen < uint32(len(m.runs)) {
		return m.runs[litLen]
	}
	return int32(m.litCodes[litCode(litLen)%maxSymbols])
}
