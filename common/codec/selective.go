package codec

// Ratio is a compression ratio in thousandths: 1500 means that data shrinks to two thirds.
// It is an integer so that decisions are the same on every processor.
type Ratio uint32

const (
	ratioOne Ratio = 1000
	// defaultMinimum skips archives and pictures, and next to nothing else.
	defaultMinimum Ratio = 1020

	sampleCount = 3
	sampleShare = 20 // each sample is a twentieth of the block
	// smallestPredicted is the least block whose samples say anything about it.
	smallestPredicted = 16 << 10
)

// A Predictor tells from samples whether a block is worth compressing. It is not safe for
// concurrent use.
type Predictor struct {
	minimum      Ratio
	encoder      Encoder
	quick        Encoder
	codesEntropy bool
	scratch      []byte
}

// NewPredictor returns a predictor for what encoder, made from c, achieves. A minimum of 0 asks
// for the default, and one of 1000 or less turns prediction off.
func NewPredictor(c Config, encoder Encoder, minimum Ratio) (*Predictor, error) {
	quickConfig := Config{Stream: LZ4}
	if minimum == 0 {
		minimum = defaultMinimum
		if c.Stream == quickConfig.Stream && c.Level == quickConfig.Level {
			minimum = ratioOne // it passes over noise as fast as a prediction would
		}
	}
	p := &Predictor{minimum: minimum, encoder: encoder, codesEntropy: c.Stream != LZ4 && c.Stream != LZO}
	if minimum <= ratioOne {
		return p, nil
	}
	var err error
	p.quick, err = NewEncoder(quickConfig)
	return p, err
}

// Worthwhile reports whether block is predicted to reach the minimum ratio.
func (p *Predictor) Worthwhile(block []byte) bool {
	if p.minimum <= ratioOne || len(block) < smallestPredicted {
		return true
	}
	if len(p.scratch) < len(block) {
		p.scratch = make([]byte, len(block))
	}
	// The cheap estimates are upper bounds, so one that reaches the minimum settles it.
	sampled := len(block) / sampleShare * sampleCount
	estimate := sampled
	for i := range sampleCount {
		s := sample(block, i)
		estimate -= len(s) - p.quickSize(s)
		if p.reaches(sampled, estimate) {
			return true
		}
	}
	// Samples miss repeats that lie far apart, and an island of text in an archive.
	if p.reaches(len(block), p.size(p.quick, block)) {
		return true
	}
	if looksLikeNoise := estimate >= sampled-sampled/100; looksLikeNoise {
		return false
	}
	estimate = 0
	for i := range sampleCount {
		estimate += p.size(p.encoder, sample(block, i))
	}
	return p.reaches(sampled, estimate)
}

// sample returns the middle of the block's i-th third.
func sample(block []byte, i int) []byte {
	size := len(block) / sampleShare
	return block[len(block)/(2*sampleCount)*(2*i+1)-size/2:][:size]
}

func (p *Predictor) reaches(size, compressed int) bool {
	return int64(size)*int64(ratioOne) >= int64(compressed)*int64(p.minimum)
}

func (p *Predictor) quickSize(data []byte) int {
	size := p.size(p.quick, data)
	if p.codesEntropy && 4*size > 3*len(data) {
		return min(size, entropySize(data))
	}
	return size
}

func (p *Predictor) size(encoder Encoder, data []byte) int {
	if n := encoder.Encode(p.scratch[:len(data)], data); n != 0 {
		return n
	}
	return len(data)
}
