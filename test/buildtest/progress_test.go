package buildtest

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
)

// The files are far more than the pipeline's backlog, which is all that a build would know of if
// it did not list ahead.
func TestProgressKnowsTheTotalEarly(t *testing.T) {
	const files, size = 160, 256 << 10
	dir := t.TempDir()
	for i := range files {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), noise(byte(i), size), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, order := range []mkimg.Order{mkimg.OrderSource, mkimg.OrderPath} {
		options := mkimg.Options{Format: mkimg.SquashFS, Compression: "lz4", Jobs: 2, Order: order}
		silent, _ := build(t, options, dir)
		var reports []mkimg.Progress
		options.Progress = func(p mkimg.Progress) { reports = append(reports, p) }
		image, _ := build(t, options, dir)
		for _, p := range reports {
			if !p.Growing && p.Total != files*size || p.Growing && p.Bytes > files*size/2 {
				t.Fatalf("order %s: %+v, of %d bytes", order, p, files*size)
			}
		}
		if last := reports[len(reports)-1]; last.Bytes != files*size || last.Growing {
			t.Errorf("order %s: the last report is %+v", order, last)
		}
		if !bytes.Equal(must(os.ReadFile(image)), must(os.ReadFile(silent))) {
			t.Errorf("order %s: reporting progress changes the image", order)
		}
	}
}
