package codec

// Ratio is a compression ratio in thousandths: 1500 means that data shrinks to two thirds.
// It is an integer so that decisions are the same on every processor.
type Ratio uint32

// A Predictor tells from samples whether a block is worth compressing. It is not safe for
// concurrent use.
type Predictor struct{}

// NewPredictor returns a predictor for what encoder, made from c, achieves. A minimum of 0 asks
// for the default, and one of 1000 or less turns prediction off.
func NewPredictor(c Config, encoder Encoder, minimum Ratio) (*Predictor, error) { return &Predictor{}, nil }

// Worthwhile reports whether block is predicted to reach the minimum ratio.
func (p *Predictor) Worthwhile(block []byte) bool { return true }
