package update

import (
	"fmt"

	"github.com/mkimg/mkimg/internal/base/display"
)

// listedPaths is how many paths the text shows.
const listedPaths = 15

// String returns the report as tables for people.
func (r *Report) String() string {
	row := func(name string, c Cost) []string {
		return []string{name, display.Size(c.Blocks), display.Size(c.Rolling)}
	}
	share := func(bytes int64) string { return fmt.Sprintf("%.1f%%", 100*float64(bytes)/float64(r.NewBytes)) }
	text := display.Columns([][]string{
		{"fetched", "by 4 KiB blocks", "by rolling hash"},
		row("new and changed files", r.Changed),
		row("unchanged files", r.Unchanged),
		row("metadata", r.Metadata),
		row("total", r.Cost),
		{"of " + display.Size(r.NewBytes), share(r.Blocks), share(r.Rolling)},
	}, display.AfterTheFirst)
	if len(r.Paths) == 0 {
		return text
	}
	rows := [][]string{{"by blocks", "by rolling hash", "state", "path"}}
	for _, p := range r.Paths[:min(len(r.Paths), listedPaths)] {
		rows = append(rows, []string{display.Size(p.Blocks), display.Size(p.Rolling), string(p.State), p.Path})
	}
	text += "\n" + display.Columns(rows, func(column int) bool { return column < 2 })
	if more := len(r.Paths) - listedPaths; more > 0 {
		text += fmt.Sprintf("and %s\n", display.Count(more, "more path", "more paths"))
	}
	return text
}
