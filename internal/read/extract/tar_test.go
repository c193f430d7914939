package extract_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

var must = testimage.Must

func newPlan(t *testing.T, b testimage.Image) *extract.Plan {
	plan, err := extract.NewPlan(t.Context(), b.Open(t, lookup.Options{}), extract.Options{})
	must(t, err)
	return plan
}

func tarOf(t *testing.T, b testimage.Image) []byte {
	var out bytes.Buffer
	_, err := newPlan(t, b).WriteTar(t.Context(), &out)
	must(t, err)
	return out.Bytes()
}

func imageOf(t *testing.T, archive []byte) testimage.Image {
	return testimage.BuildFrom(t, mkimg.Options{Order: mkimg.OrderPath}, source.Tar("tar", bytes.NewReader(archive), source.Options{}))
}

func awkwardTree() *imagetest.Tree {
	tree := imagetest.Generate(2, imagetest.Shape{Crowd: 100}).WithoutSockets()
	for path, data := range map[string][]byte{
		"/ends-in-a-hole":                 slices.Concat([]byte("start"), make([]byte, 2<<20)),
		"/" + strings.Repeat("\xff", 120): slices.Concat(make([]byte, 2<<20), []byte("end")),
	} {
		tree.Files = append(tree.Files, imagetest.File{Path: path, Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644}, Data: data})
	}
	return tree
}

func TestTarBuildsTheSameImage(t *testing.T) {
	b := imageOf(t, awkwardTree().TarBytes(t))
	archive := tarOf(t, b)
	if !bytes.Equal(imageOf(t, archive), b) {
		t.Error("the images differ")
	}
	if len(archive) > 9<<19 {
		t.Errorf("the holes are in the %d bytes", len(archive))
	}
}

func TestOtherProgramsReadTheTar(t *testing.T) {
	imagetest.RequireKernel(t)
	tree := awkwardTree()
	archive := testimage.Image(tarOf(t, imageOf(t, tree.TarBytes(t)))).File(t)
	dir := imagetest.Tmpfs(t, "size=32m")
	imagetest.Run(t, "tar", "-xpf", archive, "-C", dir, "--numeric-owner", "--xattrs", "--xattrs-include=*")
	imagetest.Check(t, dir, tree.Snapshot(), imagetest.Options{})
}

func TestTarHoldsWhatUstarCannot(t *testing.T) {
	for _, when := range []time.Time{time.Unix(-2, 5e8), time.Unix(-1, 1), time.Unix(-1234, 0), time.Unix(1<<34, 0), time.Unix(5, 120)} {
		want := source.Entry{Path: "/" + strings.Repeat("n", 99), ModTime: when, UID: 1 << 21, GID: 1<<21 - 1, Xattrs: map[string]string{}}
		for length := range 100 { // the lengths of records pass 10 and 100
			want.Xattrs["user."+strings.Repeat("x", length+1)] = "\x00"
		}
		r := tar.NewReader(bytes.NewReader(tarOf(t, testimage.Build(t, mkimg.Options{}, want))))
		_, err := r.Next()
		must(t, err)
		h, err := r.Next()
		must(t, err)
		if h.Name != "."+want.Path || !h.ModTime.Equal(when) || h.Uid != 1<<21 || h.Gid != 1<<21-1 || len(h.PAXRecords) != 103 {
			t.Errorf("%s, %v, %d:%d, %d records", h.Name, h.ModTime, h.Uid, h.Gid, len(h.PAXRecords))
		}
		if _, err := r.Next(); !errors.Is(err, io.EOF) {
			t.Error(err)
		}
	}
}

func TestExpansionIsRefusedBeforeWriting(t *testing.T) {
	copies := testimage.Crowd("/copies", 50)
	for i := range copies {
		copies[i].Data = bytes.Repeat([]byte("a"), 100_000)
	}
	img := testimage.Build(t, mkimg.Options{}, copies...).Open(t, lookup.Options{})
	if _, err := extract.NewPlan(t.Context(), img, extract.Options{MaxBytes: 1 << 20}); !errors.Is(err, lookup.ErrLimit) || !strings.Contains(err.Error(), "/copies/file-000010") {
		t.Error(err)
	}
}
