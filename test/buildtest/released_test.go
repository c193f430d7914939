package buildtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestPinnedDigests(t *testing.T) {
	const path = "../../testdata/digests.txt"
	tree := sampleTree()
	tree.Files = append(tree.Files, regular("/text", prose(2, 700_000)), regular("/noise", noise(2, 200_000)))
	archive := tree.TarBytes(t)
	var got strings.Builder
	for _, format := range formats {
		for _, codec := range codecs[format] {
			fmt.Fprintln(&got, digestOf(buildSource(t, mkimg.Options{Format: format, Compression: codec}, piped(archive))), format, codec)
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if want := string(must(os.ReadFile(path))); got.String() != want {
		t.Errorf("the bytes of images changed; if that is meant, run this test with -update\ngot:\n%swant:\n%s", &got, want)
	}
}

// Each was built from the sample by a release, and is never rewritten.
const released = "../../testdata/released"

func TestReleasedImagesOpen(t *testing.T) {
	o := mkimg.Options{Compression: "none", Order: mkimg.OrderPath}
	want := digestOf(build(t, o, samplePath))
	images := must(filepath.Glob(released + "/*.*fs"))
	if len(images) == 0 {
		t.Fatal("there are no images")
	}
	for _, path := range images {
		image := must(mkimg.Open(path, mkimg.OpenOptions{}))
		if report, err := verify.Image(t.Context(), image, verify.Options{}); err != nil || len(report.Problems) > 0 {
			t.Errorf("%s: %v, %+v", path, err, report)
		}
		if digestOf(buildSource(t, o, source.Image(path, image, source.Options{}))) != want {
			t.Errorf("%s no longer reads as the sample", path)
		}
		_ = image.Close()
	}
}

func TestReleasedManifestOpens(t *testing.T) {
	bare := treeOf()
	for _, file := range sampleTree().Files {
		if file.Type() == imagetest.Regular {
			bare.Files = append(bare.Files, regular(file.Path, file.Data))
		}
	}
	o := mkimg.Options{Compression: "none", Order: mkimg.OrderPath}
	want := digestOf(build(t, o, samplePath))
	if o.Manifest = released + "/sample.mtree"; digestOf(buildSource(t, o, piped(bare.TarBytes(t)))) != want {
		t.Error("the manifest no longer makes the sample of its bare files")
	}
}
