package source_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

func named(path string) part { return file("f", "x").pax("path=" + path) }

func TestLimits(t *testing.T) {
	tarOf := func(parts ...part) Source { return stream(archive(parts...)) }
	record := func(size int) string { return "user=" + strings.Repeat("v", size-len(fmt.Sprint(size, " user=\n"))) }
	for _, test := range []struct {
		name      string
		limit     int
		newSource func(int) Source
	}{
		{"depth", 4096, func(n int) Source { return tarOf(named(strings.Repeat("d/", n-1) + "f")) }},
		{"path length", 65536, func(n int) Source {
			return tarOf(named(strings.Repeat(strings.Repeat("d", 99)+"/", 654) + strings.Repeat("f", n-65401)))
		}},
		{"symlinks", 40, func(n int) Source { return tarOf(symlink("s", "."), named(strings.Repeat("s/", n)+"f")) }},
		{"pax header", 16 << 20, func(n int) Source { return tarOf(file("f", "").pax(record(n))) }},
		{"global records", 65536, func(n int) Source { return tarOf(paxHeader('g', record(n)), file("f", "")) }},
		{"layers", 4096, func(n int) Source { return stack(t, slices.Repeat([][]byte{{}}, n)...) }},
		{"document", 16 << 20, func(n int) Source {
			l := layoutOf(ociPlain)
			l["index.json"] = append(l["index.json"], strings.Repeat(" ", n-len(l["index.json"]))...)
			return open(t, l.dir(t), Options{})
		}},
		{"documents", 4096, func(n int) Source { // the index, and a manifest and a configuration for each image
			l := layout{}
			manifests := slices.Repeat([]object{l.image(ociPlain, "linux/amd64")}, 2)
			manifests = append(manifests, slices.Repeat([]object{l.blob(ociPlain.index, indexOf())}, n-5)...)
			return l.withIndex(manifests...).source(t, Options{})
		}},
	} {
		t.Run(test.name, func(t *testing.T) {
			load(t, LoadOptions{}, test.newSource(test.limit))
			_, err := tryLoad(t, LoadOptions{}, test.newSource(test.limit+1))
			wantError(t, err, fmt.Sprint("limit of ", test.limit))
		})
	}
}

func TestLimitOnEntries(t *testing.T) {
	root := t.TempDir()
	for _, name := range []string{"/a", "/b", "/c"} {
		writeAt(t, root+name, 0, "x")
	}
	image, _ := build(t, mkimg.Options{}, Directory(root))
	for _, newSource := range []func() Source{
		func() Source { return stream(archive(file("a/b/c", ""))) },
		func() Source { return Directory(root) },
		func() Source { return openImage(t, image) },
	} {
		load(t, LoadOptions{MaxEntries: 3}, newSource())
		_, err := tryLoad(t, LoadOptions{MaxEntries: 2}, newSource())
		wantError(t, err, "more entries than the limit of 2")
	}
}

// The memory that Load allocates stands in for its time, which a test cannot measure well.
func TestTenTimesTheInputCostsTenTimesTheMemory(t *testing.T) {
	each := func(n int, member func(int) part) (parts []part) {
		for i := range n {
			parts = append(parts, member(i))
		}
		return parts
	}
	tarOf := func(parts []part) Source { return stream(archive(parts...)) }
	for name, newSource := range map[string]func(n int) Source{
		"depth": func(n int) Source { return tarOf([]part{named(strings.Repeat("d/", n) + "f")}) },
		"directory in falling order": func(n int) Source {
			return tarOf(each(5*n, func(i int) part { return file(fmt.Sprint(1e6-i), "") }))
		},
		"xattrs": func(n int) Source {
			var records []string
			for i := range 5 * n {
				records = append(records, fmt.Sprintf("SCHILY.xattr.user.%%3D%d=v", i), fmt.Sprintf("LIBARCHIVE.xattr.user.%%3D%d=dg", i))
			}
			return tarOf([]part{file("f", "").pax(records...)})
		},
		"early hard links": func(n int) Source {
			return tarOf(append(each(n, func(i int) part { return hardLink(fmt.Sprint(i), fmt.Sprint(i+1)) }), file(fmt.Sprint(n), "x")))
		},
		"layers": func(n int) Source {
			var layers [][]byte
			for i := range n {
				layers = append(layers, archive(file(fmt.Sprint("d/", i), "x"), file(fmt.Sprint("e/", i), "x"), marker(fmt.Sprint("e/.wh.", i-1))))
			}
			return stack(t, layers...)
		},
		"opaque markers": func(n int) Source {
			upper := each(2*n, func(i int) part { return marker([]string{fmt.Sprint(i), ".wh..wh..opq"}[i%2]) })
			return stack(t, archive(file("f", "")), archive(upper...))
		},
	} {
		allocated := func(n int) uint64 {
			var before, after runtime.MemStats
			s := newSource(n)
			defer s.Close()
			runtime.ReadMemStats(&before)
			must(t, Load(t.Context(), tree.New(), new(nullStore), LoadOptions{}, s))
			runtime.ReadMemStats(&after)
			return after.TotalAlloc - before.TotalAlloc
		}
		if small, large := allocated(127), allocated(1270); large > 15*small {
			t.Errorf("%s: %d bytes, and %d for ten times the input", name, small, large)
		}
	}
}

func TestLimitOnAccountFiles(t *testing.T) {
	_, err := loadSample(t, LoadOptions{}, stream(archive(file("etc/passwd", "").pax("GNU.sparse.size=67108865", "SCHILY.acl.access="+namedACL))))
	wantError(t, err, "/etc/passwd", "limit of 67108864")
}
