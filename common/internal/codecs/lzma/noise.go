package lzma

const (
	// noiseInterval is the input between two looks at how fast the output grows.
	noiseInterval = 128
	// noiseProbe is the stretch of input that is judged at once.
	noiseProbe = 512
	// maxNoisePairs bounds the pairs of equal bytes in a probe of noise. Random bytes have 511, give
	// or take 23. Up to here, coding saves less than adapting to them costs.
	maxNoisePairs = 570
	// maxContextPairs is the same for a byte's top bits with those before it and its position.
	maxContextPairs = 620
	// maxNoiseRepeats bounds the matches of four bytes in a probe of noise. Deflate's output often
	// has even bytes and yet many such matches.
	maxNoiseRepeats = 1
	// minStored is the least noise that repays the headers of a stored chunk and of the next one.
	minStored = 512
)

var literalRun = func() (run [256]step) {
	for i := range run {
		run[i] = literalStep
	}
	return run
}()

// noiseWatch notices input that does not shrink, such as a compressed file among others. Noise is
// not parsed: LZMA2 stores it and MicroLZMA writes literals.
type noiseWatch struct {
	end       int // of the last noise found
	pos, size int // input and output at the last look
}

func (n *noiseWatch) mark(pos, size int) { n.pos, n.size = pos, size }

func (n *noiseWatch) due(pos int) bool { return pos >= max(n.pos+noiseInterval, n.end) }

// lookForNoise finds where the noise at the current position ends, if the output has lately grown
// as fast as the input. It stops soon after limit.
func (e *Encoder) lookForNoise(limit int) {
	if 8*(e.size()-e.noise.size) >= 7*(e.pos-e.noise.pos) {
		e.noise.end = e.noiseEnd(e.pos, limit)
	}
	e.noise.mark(e.pos, e.size())
}

// noiseEnd returns the end of the bytes from pos that are evenly spread and hardly repeat.
func (f *finder) noiseEnd(pos, limit int) int {
	src, c := f.src, &f.chains[firstWalked]
	for ; pos < limit && pos+noiseProbe <= len(src) && isEven(src[pos:pos+noiseProbe]); pos += noiseProbe {
		end := min(pos+noiseProbe, f.searchEnd())
		f.linkPast(end)
		first, repeats := end, 0
		for at := max(pos, 1); at < end; at++ {
			// Without a candidate the position is compared with the farthest, which saves a branch.
			distance := min(c.link(at), uint32(min(at, f.window)))
			if uint32(load(src, at)^load(src, at-int(distance))) != 0 {
				continue
			}
			first, repeats = min(first, at), repeats+1
			if repeats > maxNoiseRepeats {
				return first
			}
		}
	}
	return pos
}

// isEven reports whether neither the bytes of probe nor their contexts offer anything to learn.
func isEven(probe []byte) bool {
	var values, contexts [256]uint16
	pairs, contextPairs, previous := 0, 0, byte(0)
	for i, b := range probe {
		inContext := byte(i)<<6 | previous>>5<<3 | b>>5
		pairs += int(values[b])
		contextPairs += int(contexts[inContext])
		values[b]++
		contexts[inContext]++
		previous = b
	}
	return pairs <= maxNoisePairs && contextPairs <= maxContextPairs
}
