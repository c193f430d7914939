package lzo

// A stream is a list of instructions. D is distance, L length, and S counts the up to three
// literals that follow a match. A byte below 16 means one of three things, by how many literals
// came just before it.
//
//	first bytes                 after      length      distance
//	0000LLLL                    0          3+L literals
//	0000DDSS DDDDDDDD           1 to 3     2           1+D            pair
//	0000DDSS DDDDDDDD           4 or more  3           2049+D         triple
//	0001HLLL DDDDDDSS DDDDDDDD  any        2+L         16384*(1+H)+D  far
//	001LLLLL DDDDDDSS DDDDDDDD  any        2+L         1+D            middle
//	LLLDDDSS DDDDDDDD           any        1+L, L > 1  1+D            near
//
// An L of zero stands for its largest value plus 255 for each zero byte that follows, plus the
// next byte. A far match at distance 16384 ends the stream. A stream's very first byte, if above
// firstLiteralsBias, is a count of literals.
const (
	opFar    = 0x10
	opMiddle = 0x20
	opNear   = 0x40

	literalsMask = 0x0F
	farMask      = 0x07
	middleMask   = 0x1F

	pairDistance   = 1 << 10
	nearDistance   = 2 << 10
	tripleDistance = 3 << 10
	middleDistance = 16 << 10
	maxDistance    = 48<<10 - 1

	nearLength        = 8
	shortLiterals     = 3 // the most that S counts
	firstLiteralsBias = 17

	endMarker = "\x11\x00\x00"
)
