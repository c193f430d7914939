package lzma

import "fmt"

// Levels run from 0 to maxLevel, and again from extreme to extreme+maxLevel.
const (
	maxLevel = 9
	extreme  = 100
)

// effort is what a level spends.
type effort struct {
	walked     []chainShape
	enough     int // a match this long is taken without comparing
	staleAfter int // matches written before their prices are worked out again
	// slack: a position is passed over if the next one costs less than this much more.
	slack price
	// cheapMatch is the least that a match is assumed to cost. None is looked for that would lose
	// even at that price.
	cheapMatch price
}

var efforts = [...]effort{
	{[]chainShape{{5, 1}}, 12, 256, 6 * oneBit, 16 * oneBit},
	{[]chainShape{{4, 1}, {8, 2}}, 16, 256, 6 * oneBit, 16 * oneBit},
	{[]chainShape{{4, 2}, {8, 4}}, 32, 192, 5 * oneBit, 16 * oneBit},
	{[]chainShape{{4, 2}, {8, 8}}, 64, 128, 3 * oneBit, 14 * oneBit},
	{[]chainShape{{4, 2}, {6, 6}, {12, 8}}, 64, 64, 2 * oneBit, 12 * oneBit},
	{[]chainShape{{4, 4}, {6, 10}, {12, 16}}, 96, 48, oneBit, 10 * oneBit},
	{[]chainShape{{4, 6}, {6, 16}, {12, 32}}, 192, 32, oneBit / 2, 8 * oneBit},
	{[]chainShape{{4, 12}, {6, 32}, {12, 64}}, maxMatch, 24, oneBit / 4, 8 * oneBit},
	{[]chainShape{{4, 16}, {6, 48}, {12, 96}}, maxMatch, 16, 0, 6 * oneBit},
	{[]chainShape{{4, 24}, {6, 64}, {12, 128}}, maxMatch, 12, 0, 4 * oneBit},
}

// extremeEffort serves all extreme levels. In liblzma they differ mainly in their dictionary,
// which here is an option of its own.
var extremeEffort = effort{[]chainShape{{4, 64}, {6, 256}, {12, 512}}, maxMatch, 6, 0, 0}

func effortOf(level int) (effort, error) {
	switch {
	case 0 <= level && level <= maxLevel:
		return efforts[level], nil
	case extreme <= level && level <= extreme+maxLevel:
		return extremeEffort, nil
	}
	return effort{}, fmt.Errorf("lzma: level %d is not from 0 to 9 or from 100 to 109", level)
}
