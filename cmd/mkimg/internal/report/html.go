package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/internal/base/display"
)

//go:embed page.html page.css
var assets embed.FS

// page is all that the template sees. It has no script, and html/template escapes every name.
type page struct {
	Title, Subtitle string
	Comparison      *comparisonView
	Images          []*imageView
}

type imageView struct {
	Name, Summary string
	Cards         []card
	Map, Zoom     *byteMap
	Legend        []segment
	Bars          []bar
	Tiles         []tile
	Bits          [filterBits]bitView
	Filter        string

	Regions, Data, Counts, Names, Directories, Features, Facts *table
}

type card struct{ Value, Label string }

// A bar is stacked segments. Its width is in percent of the longest bar beside it.
type bar struct {
	Name, Total string
	Width       float64
	Segments    []segment
}

type segment struct {
	Class, Name string
	Bytes       int64
}

type bitView struct {
	Names []XattrName
	More  int
	Used  int // names that the image has
}

type comparisonView struct {
	Table, Regions *table
	Note           string
	Legend         []segment
	Sizes          []bar
	Metadata       []bar
	Reads          []bar
}

// WriteHTML writes the inspection as a page that needs no other file.
func (in *Inspection) WriteHTML(w io.Writer) error {
	return writePage(w, page{Title: filepath.Base(in.Image), Subtitle: in.summary(), Images: []*imageView{in.view(in.Image)}})
}

// WriteHTML writes the comparison, and each layout's inspection, as a page that needs no other file.
func (c *Comparison) WriteHTML(w io.Writer) error {
	p := page{Title: counted(len(c.Layouts), "image") + " side by side", Comparison: c.view()}
	if c.Source != "" {
		first := c.Layouts[0]
		p.Title = counted(len(c.Layouts), "layout") + " of " + filepath.Base(c.Source)
		p.Subtitle = counted(first.Files.Inodes, "inode") + ", " + display.Size(first.Data.ContentBytes) + " of content"
	}
	for _, l := range c.Layouts {
		p.Images = append(p.Images, l.view(l.name()))
	}
	return writePage(w, p)
}

// nameWord is a part of a name after which a line may break.
var nameWord = regexp.MustCompile(`[^._]*[._]?`)

func writePage(w io.Writer, p page) error {
	t, err := template.New("page.html").Funcs(template.FuncMap{
		"name": display.Escape, "size": display.Size, "count": count[int64], "shade": shadeOf, "label": labelOf,
		"words":  func(name string) []string { return nameWord.FindAllString(name, -1) },
		"number": func(f float64) string { return strconv.FormatFloat(f, 'f', 3, 64) },
	}).ParseFS(assets, "page.html", "page.css")
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

// shadeOf grades how well a directory packs.
func shadeOf(t tile) int {
	shade, _ := slices.BinarySearch([]float64{1.25, 2, 3, 5}, ratio(t.ContentBytes, t.StoredBytes))
	return shade
}

// labelOf returns the end of a tile's path.
func labelOf(t tile) string {
	dir, last := path.Split(t.Path)
	if last == "*" && dir != "/" {
		return path.Base(dir) + "/*"
	} else if last == "*" || last == "" {
		return t.Path
	}
	return last
}

func (in *Inspection) segments(keep func(layout.Kind) bool) (segments []segment) {
	for _, r := range in.Regions {
		if keep(r.kind) {
			segments = append(segments, segment{classOf(r.kind), r.Name, r.Bytes})
		}
	}
	return segments
}

func anyKind(layout.Kind) bool { return true }

func (in *Inspection) view(name string) *imageView {
	v := &imageView{
		Name: name, Summary: in.summary(), Legend: in.segments(anyKind), Map: drawMap(in.spans, 0, in.Size, 8), Tiles: drawTreemap(in.root),
		Cards: []card{
			{display.Size(in.Size), "image"},
			{fmt.Sprintf("%.2f×", ratio(in.Data.ContentBytes, in.Size)), "from " + display.Size(in.Data.ContentBytes) + " of content"},
			{display.Size(in.MetadataBytes), "metadata"},
			{fmt.Sprintf("%.1f B", in.BytesPerInode), "for each of " + counted(in.Files.Inodes, "inode")},
		},
		Bars: []bar{
			{"whole image", display.Size(in.Size), 100, in.segments(anyKind)},
			{"metadata alone", display.Size(in.MetadataBytes), 100, in.segments(layout.Kind.IsMetadata)},
		},
		Regions: in.regionTable(), Data: in.dataTable(), Counts: in.countTable(), Names: in.nameTable(),
		Directories: in.directoryTable(), Features: in.featureTable(), Facts: in.factTable(),
	}
	if start, end := metadataRun(in.spans, in.MetadataBytes); end-start < in.Size/4 {
		v.Zoom = drawMap(in.spans, start, end, 2)
	}
	if in.Xattrs.Inodes > 0 {
		v.Filter = in.Xattrs.Filter.summary()
	}
	const namesOnABit = 4
	for _, name := range in.Xattrs.withCommonNames() {
		if name.Bit == nil {
			continue
		}
		bit := &v.Bits[*name.Bit]
		if name.Inodes > 0 {
			bit.Used++
		}
		if len(bit.Names) < namesOnABit {
			bit.Names = append(bit.Names, name)
		} else {
			bit.More++
		}
	}
	return v
}

func (c *Comparison) view() *comparisonView {
	size := func(l *Layout) int64 { return l.Size }
	metadata := func(l *Layout) int64 { return l.MetadataBytes }
	decoded := func(l *Layout) int64 { return l.RandomRead.DecodedBytes }
	v := &comparisonView{
		Table: c.table(), Regions: c.regionTable(), Note: costNote,
		Sizes:    c.bars(size, func(l *Layout) []segment { return l.segments(anyKind) }),
		Metadata: c.bars(metadata, func(l *Layout) []segment { return l.segments(layout.Kind.IsMetadata) }),
		Reads:    c.bars(decoded, func(l *Layout) []segment { return []segment{{classOf(layout.Data), "decoded", decoded(l)}} }),
	}
	for _, kind := range c.kinds() {
		v.Legend = append(v.Legend, segment{Class: classOf(kind), Name: kind.String()})
	}
	return v
}

func (c *Comparison) bars(total func(*Layout) int64, segments func(*Layout) []segment) (bars []bar) {
	var longest int64
	for _, l := range c.Layouts {
		longest = max(longest, total(l))
	}
	for _, l := range c.Layouts {
		bars = append(bars, bar{l.name(), display.Size(total(l)), 100 * ratio(total(l), longest), segments(l)})
	}
	return bars
}
