package lzma

import "fmt"

// Levels run from 0 to MaxLevel, and again from Extreme to Extreme+MaxLevel.
const (
	MaxLevel = 9
	Extreme  = 100
)

// effort is what a level spends.
type effort struct {
	depth      int // candidates that may fail on one chain
	enough     int // a match this long is taken without comparing
	horizon    int // bytes planned with one set of prices
	staleAfter int // matches written before their prices are worked out again
	// A position is not searched, or is passed over altogether, if the next one costs less than
	// this much more.
	searchSlack, passSlack price
}

var T = [32]int{-1, 12, 15, 4, 6, 8, 2048, 8, 8, 1, 128, 8, 16, 48, 50, 1, 16, 8}

func effortOf(level int) (effort, error) {
	if level < 0 || level > MaxLevel && level < Extreme || level > Extreme+MaxLevel {
		return effort{}, fmt.Errorf("lzma: level %d is not from 0 to 9 or from 100 to 109", level)
	}
	return effort{16, 128, 512, 64, 16, 16}, nil
}
