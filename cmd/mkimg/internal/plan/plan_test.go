package plan

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

func windowsOf(count int, weight, probed int64) (windows []*window) {
	for range count {
		windows = append(windows, &window{weight: weight, probed: probed})
	}
	return windows
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*want }

func TestSpreadTakesTheMiddleOfEachShare(t *testing.T) {
	all := windowsOf(10, 1, 1)
	for count, want := range map[int][]int{1: {5}, 2: {2, 7}, 5: {1, 3, 5, 7, 9}, 99: {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}} {
		var got []int
		for _, w := range spread(all, count) {
			got = append(got, slices.Index(all, w))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%d of 10 are %v, want %v", count, got, want)
		}
	}
}

func TestScaleUpCorrectsAnUnfairSample(t *testing.T) {
	// The codec halves what LZ4 leaves, and was tried only on data that does not shrink.
	easy, hard := windowsOf(3, 1000, 100), windowsOf(1, 1000, 1000)
	probed := slices.Concat(easy, hard)
	p := planner{cutter: &cutter{windows: slices.Repeat(probed, 10)}, probed: probed}
	if got := p.scaleUp(500, hard, probedOf); !near(got, 10*1300/2, 1e-9) {
		t.Errorf("got %v", got)
	}
}

func TestOverlap(t *testing.T) {
	const unit = 4 << 20 // one burst each
	even := windowsOf(100, unit, unit/2)
	for name, row := range map[string]struct {
		windows                             []*window
		startUp, compressing, writing, want float64
	}{
		"the slower stage, and one burst of the other": {even, 0, 10, 2, 10.02},
		"the same if that is writing":                  {even, 0, 2, 10, 10.02},
		"starting up delays all":                       {even, 1, 10, 2, 11.02},
		"one burst overlaps nothing":                   {even[:1], 0, 10, 2, 12},
		// The writer idles through the first half, and then has all its work to do.
		"uneven data": {slices.Concat(windowsOf(50, unit, 0), windowsOf(50, unit, unit)), 0, 10, 10, 15.1},
		// The backlog keeps the compressor from running ahead: it is only two bursts ahead when the writer is done.
		"a full backlog": {slices.Concat(windowsOf(50, unit, unit), windowsOf(50, unit, 0)), 0, 10, 10, 14.9},
	} {
		p := planner{cutter: &cutter{windows: row.windows}, probed: row.windows, plan: &Plan{Format: mkimg.EROFS, Cores: 1}}
		if got := p.overlap(row.startUp, row.compressing, row.writing, probedOf); !near(got, row.want, 1e-6) {
			t.Errorf("%s: %v s, want %v", name, got, row.want)
		}
	}
}

func TestFastestPrefersTheSmallerOfATie(t *testing.T) {
	none, lz4 := Prediction{"none", 1000, 0, 1}, Prediction{"lz4", 500, 0, 1.01}
	for want, all := range map[string][]Prediction{"lz4": {none, lz4}, "none": {none, {"xz", 100, 0, 1.03}, {"zstd", 990, 0, 1.01}}} {
		if got := fastest(all).Compression; got != want {
			t.Errorf("of %v it takes %s", all, got)
		}
	}
}

func TestWindowsLeaveOutRepeats(t *testing.T) {
	data := bytes.Repeat([]byte("0123456789"), 1000)
	src := source.Entries(source.Entry{Path: "a", Data: data}, source.Entry{Path: "b", Data: data}, source.Entry{Path: "c", Data: bytes.Repeat([]byte("x"), len(data))})
	defer src.Close()
	store := source.NewDeferredStore(nil)
	defer store.Close()
	tree, _, err := list(t.Context(), store, src)
	if err != nil {
		t.Fatal(err)
	}
	c, err := cut(t.Context(), tree, store, 4096)
	if err != nil {
		t.Fatal(err)
	}
	var read []byte
	for _, w := range c.windows {
		for _, p := range w.pieces {
			if read, err = p.appendData(read); err != nil {
				t.Fatal(err)
			}
		}
	}
	if want := slices.Concat(data, bytes.Repeat([]byte("x"), len(data))); c.dataBytes != 30_000 || c.repeated != 10_000 || !bytes.Equal(read, want) {
		t.Errorf("of %d bytes %d are repeats, and the windows hold %d", c.dataBytes, c.repeated, len(read))
	}
}

func TestPredictedSizesAreCloseToRealOnes(t *testing.T) {
	var entries []source.Entry
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 60 {
		var data []byte
		for len(data) < 150_000 {
			data = fmt.Appendf(data, "line %d of the text\n", random.IntN(1<<(i%30)))
		}
		entries = append(entries, source.Entry{Path: fmt.Sprint(i), Data: data})
	}
	for _, format := range []mkimg.Format{mkimg.EROFS, mkimg.SquashFS} {
		// At a kilobyte a second, the smallest image is the first across on any machine.
		plan, err := Make(t.Context(), mkimg.Options{Format: format}, []string{"lz4", "none", "zstd:1"}, 1000, source.Entries(entries...))
		if err != nil {
			t.Fatal(err)
		}
		if len(plan.Codecs) != 3 || plan.Fastest != "zstd:1" || !plan.Pays {
			t.Errorf("%+v", plan)
		}
		for _, p := range plan.Codecs {
			options := mkimg.Options{Format: format, Compression: p.Compression}
			result, err := mkimg.Build(t.Context(), filepath.Join(t.TempDir(), "image"), options, source.Entries(entries...))
			if err != nil {
				t.Fatal(err)
			}
			if !near(float64(p.ImageBytes), float64(result.ImageBytes), 0.1) {
				t.Errorf("%s with %s: predicted %d bytes, and built %d", format, p.Compression, p.ImageBytes, result.ImageBytes)
			}
		}
	}
}
