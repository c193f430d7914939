package tarball

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
)

func parseDecimal(name, text string) (int64, error) {
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("the %s %s is not a 64-bit number", name, load.Quote(text))
	}
	return value, nil
}

// parsePaxTime reads decimal seconds. Digits below a nanosecond are dropped.
func parsePaxTime(m *load.Member, text string) (tree.Time, error) {
	unsigned, negative := strings.CutPrefix(text, "-")
	whole, rest := cutDigits(unsigned)
	var fraction string
	if strings.HasPrefix(rest, ".") {
		fraction, rest = cutDigits(rest[1:])
	}
	if rest != "" {
		m.Lose(lostAfterTime)
	}
	sec, err := strconv.ParseInt(text[:len(text)-len(unsigned)+len(whole)], 10, 64)
	var nsec uint32
	for i, scale := 0, uint32(1e8); i < len(fraction); i, scale = i+1, scale/10 {
		nsec += uint32(fraction[i]-'0') * scale
	}
	borrows := negative && nsec > 0 // -1.25 is -2 seconds and 0.75
	if err != nil || borrows && sec == math.MinInt64 {
		return tree.Time{}, errors.New("the mtime " + load.Quote(text) + " is not a time in seconds")
	}
	if borrows {
		sec, nsec = sec-1, 1e9-nsec
	}
	return tree.Time{Sec: sec, Nsec: nsec}, nil
}

func cutDigits(text string) (digits, rest string) {
	end := 0
	for end < len(text) && text[end]-'0' < 10 {
		end++
	}
	return text[:end], text[end:]
}
