package deflate

import "github.com/mkimg/mkimg/common/internal/codecs/match"

const (
	// A match of up to doubtfulLength bytes may cost more than its bytes do as literals. It must
	// win by matchMargin, since it may also cover the start of a better one.
	doubtfulLength = 6
	matchMargin    = 3 << priceShift / 4
	// bytePrice is what it is worth that a match reaches one byte further than another.
	bytePrice = 9 << priceShift / 2
)

// A level is how hard the parser looks.
type level struct {
	effort match.Effort
	// A match under lazy bytes is weighed against one that starts a byte later, and one under
	// lazier bytes also against one that starts two later.
	lazy, lazier int
}

var levels = [...]level{
	{effort: match.Effort{Short: 1, Long: 1}},
	{effort: match.Effort{Short: 2, Long: 2}},
	{effort: match.Effort{Short: 2, Long: 2}, lazy: 8},
	{effort: match.Effort{Short: 2, Long: 3, Triples: true}, lazy: 8},
	{effort: match.Effort{Short: 2, Long: 4, Triples: true}, lazy: 8},
	{effort: match.Effort{Short: 3, Long: 7, Triples: true}, lazy: 12},
	{effort: match.Effort{Short: 8, Long: 16, Triples: true}, lazy: 32},
	{effort: match.Effort{Short: 12, Long: 32, Triples: true}, lazy: 64, lazier: 8},
	{effort: match.Effort{Short: 24, Long: 64, Triples: true}, lazy: 128, lazier: 16},
}

// A parser turns input into tokens. It chooses among nearby matches and literals by what each
// would cost in the codes that the tokens so far call for. The method is lazy matching: a match is
// put off if one that starts just after it does better.
type parser struct {
	level
	prices
	finder *match.Finder
	src    []byte
	at     int
}

func (p *parser) reset(src []byte) {
	p.finder.Reset(src)
	p.src, p.at, p.prices = src, 0, firstPrices
}

// parse appends about count tokens, or fewer if the input ends.
func (p *parser) parse(tokens []token, count int) []token {
	src, at := p.src, p.at
	for limit := len(tokens) + count; len(tokens) < limit && at < len(src); {
		length, distance := p.finder.Longest(at, minMatch+1, min(maxMatch, len(src)-at), maxDistance)
		if length == 0 {
			length, distance = minMatch, p.worthyTriple(at)
		}
		if distance == 0 {
			tokens, at = append(tokens, literalToken(src[at])), at+1
			continue
		}
		best := matchToken(length, distance)
		price := p.ofMatch(best)
		if length <= doubtfulLength && price+matchMargin >= p.ofLiterals(src[at:at+length]) {
			tokens, at = append(tokens, literalToken(src[at])), at+1
			continue
		}
		for delay := 1; length < p.lazy; {
			n, d := p.finder.Longest(at+delay, max(minMatch+1, length), min(maxMatch, len(src)-at-delay), maxDistance)
			if n > 0 {
				later := matchToken(n, d)
				laterPrice := p.ofMatch(later)
				if p.ofLiterals(src[at:at+delay])+laterPrice < price+bytePrice*(delay+n-length) {
					for ; delay > 0; delay-- {
						tokens, at = append(tokens, literalToken(src[at])), at+1
					}
					best, price, length, delay = later, laterPrice, n, 1
					continue
				}
			}
			delay++
			if delay > 2 || length >= p.lazier {
				break
			}
		}
		tokens, at = append(tokens, best), at+length
	}
	p.at = at
	return tokens
}

// worthyTriple returns the distance of a match of three bytes that beats them as literals, or 0.
func (p *parser) worthyTriple(at int) int {
	if !p.effort.Triples || at+minMatch > len(p.src) {
		return 0
	}
	distance, bytes := p.finder.Triple(at, maxDistance), p.src[at:at+minMatch]
	literals := int(p.head[bytes[0]] + p.head[bytes[1]] + p.head[bytes[2]])
	if p.ofMatch(matchToken(minMatch, max(distance, 1)))+matchMargin >= literals {
		distance = 0
	}
	return distance
}
