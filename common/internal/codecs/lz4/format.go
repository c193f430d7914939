package lz4

// A block is a list of sequences, of which the last stops after its literals:
//
//	| token | more literal count... | literals | distance (2) | more match length... |
//
// The token's high half counts literals and its low half is the match length less minMatch.
// A half of 15 goes on in bytes that are added up, until one is not 255.
const (
	minMatch    = 4
	maxDistance = 1<<16 - 1
	tokenMax    = 15

	// The kernel's decoder copies in words and so needs every block to end in endLiterals
	// literals, and its last match to start at least endMatchGap bytes before the end.
	endLiterals = 5
	endMatchGap = 12
)

// extraBytes returns how many bytes follow the token to spell count.
func extraBytes(count int) int { return int(uint(count+255-tokenMax) / 255) }

// literalsSize returns the size of a sequence's token and count literals.
func literalsSize(count int) int { return 1 + extraBytes(count) + count }

// matchSize returns what a match adds to the size of a sequence.
func matchSize(length int) int { return 2 + extraBytes(length-minMatch) }

// literalsThatFit is the inverse of literalsSize, for a room of at least 1.
func literalsThatFit(room int) int { return room - 1 - (room+255-tokenMax)/256 }
