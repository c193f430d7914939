package display

import (
	"fmt"
	"strings"
)

// Suggest returns ` (did you mean "x"?)` for the choice nearest to a mistyped word, or "" if none
// is near.
func Suggest(word string, choices []string) string {
	best, least := "", len(word)/3+2
	for _, choice := range choices {
		d := distance(strings.ToLower(word), strings.ToLower(choice))
		if len(strings.TrimLeft(word, "-")) >= 3 && strings.HasPrefix(choice, word) {
			d = min(d, 1)
		}
		if d < least && d < len(strings.TrimLeft(choice, "-")) {
			best, least = choice, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}

// distance counts the insertions, deletions, changes and swaps of neighbours between a and b.
func distance(a, b string) int {
	before, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		before, previous, row = previous, row, before
		row[0] = i + 1
		for j := range len(b) {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, row[j]+1, previous[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
