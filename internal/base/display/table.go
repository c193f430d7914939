package display

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A Table is Columns that keeps within Width, unless single cells are too wide for that.
type Table struct {
	Head []string // may be nil
	Rows [][]string
	// Keys is how many columns, at least the first, say what a row is about.
	Keys       int
	ToTheRight func(column int) bool
}

const (
	gap = 2
	// narrowestText is the least room in which a column of text is worth wrapping.
	narrowestText = 40
)

// String narrows a wide table in up to three ways. It wraps a last column of text; or it stacks the
// words of the headings, and then cuts the table into several, each of which repeats the keys.
func (t Table) String() string {
	rows := t.Rows
	if t.Head != nil {
		rows = append([][]string{t.Head}, rows...)
	}
	widths := columnWidths(rows)
	last := len(widths) - 1
	switch {
	case span(widths) <= Width:
		return Columns(rows, t.ToTheRight)
	case !t.ToTheRight(last) && span(widths[:last])+gap+narrowestText <= Width:
		return Columns(wrapLast(rows, last, Width-span(widths[:last])-gap), t.ToTheRight)
	case t.Head == nil:
		return Columns(rows, t.ToTheRight)
	}
	return t.inParts()
}

func columnWidths(rows [][]string) (widths []int) {
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], utf8.RuneCountInString(Escape(cell)))
		}
	}
	return widths
}

// span returns the width of columns side by side.
func span(widths []int) int {
	total := -gap
	for _, width := range widths {
		total += width + gap
	}
	return total
}

func wrapLast(rows [][]string, last, width int) (wrapped [][]string) {
	for _, row := range rows {
		if len(row) <= last {
			wrapped = append(wrapped, row)
			continue
		}
		start := row[:last:last]
		for _, line := range fill(Escape(row[last]), width) {
			wrapped, start = append(wrapped, append(start, line)), make([]string, last)
		}
	}
	return wrapped
}

// fill returns at least one line. It leaves a text that fits as it is.
func fill(text string, width int) []string {
	if utf8.RuneCountInString(text) <= width {
		return []string{text}
	}
	return strings.Split(strings.TrimSuffix(wrap("", text, "", "", width), "\n"), "\n")
}

func (t Table) inParts() string {
	widths := columnWidths(append([][]string{make([]string, len(t.Head))}, t.Rows...))
	headings := make([][]string, len(t.Head))
	for i, heading := range t.Head {
		const leastWidth = 7 // so that short words stay together
		headings[i] = fill(heading, max(widths[i], leastWidth))
		for _, line := range headings[i] {
			widths[i] = max(widths[i], utf8.RuneCountInString(line))
		}
	}
	keys := max(t.Keys, 1)
	var parts []string
	for start := keys; start < len(widths); {
		end := start + 1
		for end < len(widths) && span(slices.Concat(widths[:keys], widths[start:end+1])) <= Width {
			end++
		}
		var columns []int
		for i := range end {
			if i < keys || i >= start {
				columns = append(columns, i)
			}
		}
		parts, start = append(parts, t.part(headings, columns)), end
	}
	return strings.Join(parts, "\n")
}

// part lays out some columns. Their headings end on the same line.
func (t Table) part(headings [][]string, columns []int) string {
	height := 0
	for _, column := range columns {
		height = max(height, len(headings[column]))
	}
	rows := make([][]string, height+len(t.Rows))
	for _, column := range columns {
		cells := append(make([]string, height-len(headings[column])), headings[column]...)
		for _, row := range t.Rows {
			cells = append(cells, "")
			if column < len(row) {
				cells[len(cells)-1] = row[column]
			}
		}
		for i, cell := range cells {
			rows[i] = append(rows[i], cell)
		}
	}
	return Columns(rows, func(i int) bool { return t.ToTheRight(columns[i]) })
}
