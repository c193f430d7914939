package report

import (
	"fmt"
	"strconv"

	"github.com/mkimg/mkimg/internal/base/display"
)

// A table is printed as text or as HTML. Its cells may hold names from an image.
type table struct {
	Head []string // may be nil
	Rows [][]string
	// align has an l or an r for each column.
	align string
}

func newTable(align string, head ...string) *table { return &table{Head: head, align: align} }

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

// IsNumber reports whether a column is aligned to the right.
func (t *table) IsNumber(column int) bool { return t.align[column] == 'r' }

// IsWide reports whether a narrow window has to fold each row.
func (t *table) IsWide() bool { return len(t.Head) > 4 }

// String returns the table as text that is safe for a terminal, or "" if it has no rows.
func (t *table) String() string {
	if len(t.Rows) == 0 {
		return ""
	}
	return display.Table{Head: t.Head, Rows: t.Rows, ToTheRight: t.IsNumber}.String()
}

// count returns a number with its thousands set apart.
func count[T int | int64](n T) string {
	text := strconv.FormatInt(int64(n), 10)
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// counted returns a number and a noun that takes an s in the plural.
func counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

func percent(part, whole int64) string {
	share := 100 * ratio(part, whole)
	if share > 0 && share < 0.05 {
		return "<0.1%"
	}
	return fmt.Sprintf("%.1f%%", share)
}

func optional(bit *int) string {
	if bit == nil {
		return "-"
	}
	return strconv.Itoa(*bit)
}
