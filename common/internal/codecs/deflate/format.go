package deflate

import "math/bits"

const (
	minMatch    = 3
	maxMatch    = 258
	maxDistance = 32 << 10

	endOfBlock      = 256
	literalSymbols  = 286 // literals, the end of a block, and lengths
	distanceSymbols = 30
	maxCodeBits     = 15

	blockHeaderBits = 3
	maxStored       = 1<<16 - 1
)

// A blockType is the BTYPE field of a block's header.
type blockType uint8

const (
	stored blockType = iota
	fixed
	dynamic
)

// A token is a literal or a match, laid out so that both are written without a branch.
//
//	bits 0-8    a literal, or 256 + length - minMatch
//	bits 9-13   the distance's symbol; noDistance for a literal
//	bits 14-26  the distance's extra bits
type token uint32

const (
	tokenHeads = 512
	noDistance = 31
)

func literalToken(b byte) token { return token(b) | noDistance<<9 }

func matchToken(length, distance int) token {
	d := uint32(distance - 1)
	extra := uint32(bits.Len32(d|2) - 2)
	return token(256+length-minMatch) | token(2*extra+d>>extra)<<9 | token(d&(1<<extra-1))<<14
}

func (t token) head() uint           { return uint(t) % tokenHeads }
func (t token) distanceSymbol() uint { return uint(t) >> 9 & 31 }
func (t token) distanceExtra() uint  { return uint(t) >> 14 }

// size returns how many bytes of input t stands for.
func (t token) size() int {
	if t.head() < 256 {
		return 1
	}
	return int(t.head()) - 256 + minMatch
}

// A spelling is a symbol and the extra bits that follow its code.
type spelling struct {
	symbol           uint16
	extraBits, extra uint8
}

// heads spells each token's head.
var heads = func() (table [tokenHeads]spelling) {
	for i := range 256 {
		table[i].symbol = uint16(i)
		extra := bits.Len(uint(i)|4) - 3
		table[256+i] = spelling{uint16(endOfBlock + 1 + 4*extra + i>>extra), uint8(extra), uint8(i & (1<<extra - 1))}
	}
	table[256+maxMatch-minMatch] = spelling{symbol: literalSymbols - 1}
	return table
}()

func lengthExtraBits(symbol int) int {
	if symbol == literalSymbols-1 {
		return 0
	}
	return max(0, (symbol-endOfBlock-5)>>2)
}

func distanceExtraBits(symbol int) int { return max(0, symbol>>1-1) }

// fixedCodes are the codes of RFC 1951, section 3.2.6.
var fixedCodes = func() (c codes) {
	for symbol := range c.literal {
		switch {
		case symbol < 144 || symbol >= 280:
			c.literal[symbol] = 8
		case symbol < 256:
			c.literal[symbol] = 9
		default:
			c.literal[symbol] = 7
		}
	}
	for symbol := range distanceSymbols {
		c.distance[symbol] = 5
	}
	return c
}()
