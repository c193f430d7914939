package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/internal/base/display"
)

// A byteMap draws a range of an image as rows of cells, to be read like text. Each cell is divided
// from top to bottom among the kinds of its bytes, so areas are to scale.
type byteMap struct {
	Columns, Height int
	Shapes          []shape
	From, To, Row   string // sizes
}

type shape struct {
	Class, Name string
	Path        string // SVG
}

const (
	mapColumns = 240
	rowHeight  = 100
	rowGap     = 12
)

func classOf(kind layout.Kind) string { return "k-" + strings.ReplaceAll(kind.String(), " ", "-") }

func drawMap(spans []layout.Span, start, end int64, rows int) *byteMap {
	cells := make([][layout.Kinds]float64, rows*mapColumns)
	scale := float64(len(cells)) / float64(end-start)
	for _, s := range spans {
		from, to := float64(max(s.Offset, start)-start)*scale, float64(min(s.End(), end)-start)*scale
		for i := int(from); float64(i) < to && i < len(cells); i++ {
			cells[i][s.Kind] += min(to, float64(i+1)) - max(from, float64(i))
		}
	}
	var paths [layout.Kinds]strings.Builder
	for i := 0; i < len(cells); {
		bounds, width := boundsOf(cells[i]), 1
		for (i+width)%mapColumns != 0 && boundsOf(cells[i+width]) == bounds {
			width++
		}
		for kind := range paths {
			if height := bounds[kind+1] - bounds[kind]; height > 0 {
				fmt.Fprintf(&paths[kind], "M%d %dh%dv%dh-%[3]dz", i%mapColumns, i/mapColumns*(rowHeight+rowGap)+bounds[kind], width, height)
			}
		}
		i += width
	}
	m := &byteMap{
		Columns: mapColumns, Height: rows*(rowHeight+rowGap) - rowGap,
		From: display.Size(start), To: display.Size(end), Row: display.Size((end - start) / int64(rows)),
	}
	for i := range paths {
		if kind := layout.Kind(i); paths[i].Len() > 0 {
			m.Shapes = append(m.Shapes, shape{classOf(kind), kind.String(), paths[i].String()})
		}
	}
	return m
}

// boundsOf returns where in a cell each kind starts, and last where the cell ends.
func boundsOf(shares [layout.Kinds]float64) (bounds [layout.Kinds + 1]int) {
	sum := 0.0
	for kind, share := range shares {
		sum += share
		bounds[kind+1] = int(math.Round(sum * rowHeight))
	}
	return bounds
}

// metadataRun returns the shortest range that holds nine tenths of the metadata, widened over any
// more that follows closely on either side.
func metadataRun(spans []layout.Span, total int64) (start, end int64) {
	var metadata []layout.Span
	for _, s := range spans {
		if s.Kind.IsMetadata() {
			metadata = append(metadata, s)
		}
	}
	first, last := 0, len(metadata)-1
	length := func(i, j int) int64 { return metadata[j].End() - metadata[i].Offset }
	for i, j, held := 0, 0, int64(0); j < len(metadata); j++ {
		for held += metadata[j].Length; held >= total-total/10 && i <= j; i++ {
			if length(i, j) < length(first, last) {
				first, last = i, j
			}
			held -= metadata[i].Length
		}
	}
	near := length(first, last) / 10
	for first > 0 && metadata[first].Offset-metadata[first-1].End() <= near {
		first--
	}
	for last+1 < len(metadata) && metadata[last+1].Offset-metadata[last].End() <= near {
		last++
	}
	return metadata[first].Offset, metadata[last].End()
}
