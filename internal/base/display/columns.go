package display

import (
	"fmt"
	"strings"
)

// Columns returns rows as aligned lines that are safe for a terminal.
func Columns(rows [][]string, toTheRight func(column int) bool) string {
	widths := columnWidths(rows)
	var out strings.Builder
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			width := widths[i]
			if !toTheRight(i) {
				width = -width
			}
			line += fmt.Sprintf("%*s  ", width, Escape(cell))
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return out.String()
}

// AfterTheFirst is for Columns, where each row has a name and then numbers.
func AfterTheFirst(column int) bool { return column > 0 }
