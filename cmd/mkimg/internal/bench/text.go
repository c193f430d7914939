package bench

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mkimg/mkimg/internal/base/display"
)

var titles = map[Workload]string{
	Walk:    "walk: readdir, stat, and getxattr of the label, both ACLs and the capability",
	Lookups: "lookup: stat of random paths",
	Reads:   "read: 4 KiB at random places in the data",
}

// String returns the report as tables that are safe for a terminal.
func (r *Report) String() string {
	var out strings.Builder
	where := "in the library"
	if r.Kernel != "" {
		where = "through Linux " + display.Escape(r.Kernel)
	}
	out.WriteString(display.Wrap("", fmt.Sprintf("Times %s. Runs: %d, interleaved. Each is the median, ± half the distance between the quartiles.", where, r.Runs), ""))
	for _, workload := range Workloads {
		isOther := func(result Result) bool { return result.Workload != workload }
		results := slices.DeleteFunc(slices.Clone(r.Results), isOther)
		times := slices.Clone(results)
		for _, result := range slices.DeleteFunc(slices.Clone(r.FUSE), isOther) {
			result.Image += " (FUSE)"
			times = append(times, result)
		}
		if len(times) > 0 {
			writeTable(&out, titles[workload], times, Result.timeCells)
		}
		if len(results) > 0 && results[0].Cold.Device != nil {
			writeTable(&out, string(workload)+": what the cold pass asked of the loop device", results, Result.deviceCells)
		}
		if len(results) > 0 && results[0].Cold.Counters != nil {
			writeTable(&out, string(workload)+": the library's counters, cold", results, Result.counterCells)
		}
	}
	for _, img := range r.Images {
		if img.XattrNames > 0 {
			title := fmt.Sprintf("false positives of name filters on %s (xattr names: %d)", display.Escape(img.Path), img.XattrNames)
			writeTable(&out, title, img.Filters, Scheme.cells)
		}
	}
	return out.String()
}

// cell is one value of a row, under the heading of its column.
type cell struct{ heading, value string }

func number(heading string, n int64) cell { return cell{heading, fmt.Sprint(n)} }

func writeTable[T any](out *strings.Builder, title string, rows []T, cellsOf func(T) []cell) {
	lines := [][]string{nil}
	for i, row := range rows {
		// The first row has every column. A later one may leave some out.
		values, cells := []string{}, cellsOf(row)
		for column := 0; len(cells) > 0; column++ {
			if i == 0 {
				lines[0] = append(lines[0], cells[0].heading)
			}
			if lines[0][column] != cells[0].heading {
				values = append(values, "")
				continue
			}
			values, cells = append(values, cells[0].value), cells[1:]
		}
		lines = append(lines, values)
	}
	isFigure := func(heading string) bool {
		return !slices.Contains([]string{"image", "filter", "caches", "acl"}, heading)
	}
	table := display.Table{Head: lines[0], Rows: lines[1:], Keys: slices.IndexFunc(lines[0], isFigure), ToTheRight: display.AfterTheFirst}
	fmt.Fprintf(out, "\n%s%s", display.Wrap("", title, ""), table)
}

func (r Result) conditionCells() []cell {
	cells := []cell{{"image", r.Image}}
	add := func(heading string, on *bool) {
		if on != nil {
			cells = append(cells, cell{heading, map[bool]string{true: "on", false: "off"}[*on]})
		}
	}
	add("filter", r.Filter)
	add("caches", r.Caches)
	add("acl", r.ACL)
	return cells
}

func (r Result) timeCells() []cell {
	cells := append(r.conditionCells(), number("count", r.Operations))
	add := func(heading string, t Timing) {
		cells = append(cells, cell{heading, fmt.Sprintf("%s %4s", duration(t.Median), fmt.Sprintf("±%.0f%%", 50*t.Spread))},
			cell{"each", duration(t.Median / time.Duration(max(r.Operations, 1)))})
	}
	add("cold", r.Cold)
	add("warm", r.Warm)
	return cells
}

func (r Result) deviceCells() []cell {
	device := cmp.Or(r.Cold.Device, new(DeviceCounters))
	return append(r.conditionCells(), number("device reads", device.Reads), cell{"bytes", display.Size(device.BytesRead)})
}

func (r Result) counterCells() []cell {
	c := r.Cold.Counters
	var hits, misses int64
	for _, cache := range cachesOf(c) {
		hits, misses = hits+cache.Hits, misses+cache.Misses
	}
	cells := append(r.conditionCells(), cell{"read", display.Size(c.BytesRead)}, cell{"decoded", display.Size(c.BytesDecoded)},
		number("cache hits", hits), number("misses", misses))
	if x := &c.Xattrs; r.Workload == Walk {
		cells = append(cells, number("found", x.Found), number("ruled out", x.RuledOut),
			number("false positives", x.FalsePositives), number("scanned", x.EntriesScanned))
	}
	return cells
}

func (s Scheme) cells() []cell {
	return []cell{
		{"scheme", s.Name}, number("bits", int64(s.Hashes)),
		{"asked its own names", s.ImageNames.String()},
		{"asked the 8 common", s.CommonNames.String()},
		{"any set of the 8", s.CommonSets.String()},
	}
}

// String returns the counts and the rate.
func (m Misses) String() string {
	return fmt.Sprintf("%d of %d %5.1f%%", m.FalsePositives, m.Lookups, 100*float64(m.FalsePositives)/float64(max(m.Lookups, 1)))
}

// duration gives three digits.
func duration(d time.Duration) string {
	value, unit := float64(d), "ns"
	for _, larger := range []string{"µs", "ms", "s"} {
		if value >= 1000 {
			value, unit = value/1000, larger
		}
	}
	switch {
	case unit == "ns" || value >= 100:
		return fmt.Sprintf("%.0f %s", value, unit)
	case value >= 10:
		return fmt.Sprintf("%.1f %s", value, unit)
	default:
		return fmt.Sprintf("%.2f %s", value, unit)
	}
}
