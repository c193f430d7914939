package lookup_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

var labelKey, aclKey = lookup.NewXattrKey(xattr.SELinux), lookup.NewXattrKey(xattr.AccessACL)

// collidingKey returns another name with the label's bit.
func collidingKey() lookup.XattrKey {
	for i := 0; ; i++ {
		if key := lookup.NewXattrKey(fmt.Sprint("user.", i)); key.Bits() == labelKey.Bits() {
			return key
		}
	}
}

func node(t testing.TB, img *lookup.Image, path string) *lookup.Node {
	t.Helper()
	n, err := img.Lookup(path)
	must(t, err)
	return n
}

func TestAnswersAndCounters(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		img := testimage.Build(t, mkimg.Options{Format: format}, testimage.Sample()...).Open(t, lookup.Options{})
		for _, c := range []struct {
			path string
			key  lookup.XattrKey
			want lookup.Answer
		}{
			{"/etc/empty", labelKey, lookup.NoXattrs},
			{"/etc/hostname", aclKey, lookup.RuledOut},
			{"/", aclKey, lookup.RuledOut},
			{"/etc/hostname", labelKey, lookup.Found},
			{"/etc/hostname", collidingKey(), lookup.FalsePositive},
			{"/etc/hostname", lookup.NewXattrKey("com.apple.provenance"), lookup.Unfiltered},
		} {
			n := node(t, img, c.path)
			value, found, err := n.Xattr(c.key)
			must(t, err)
			e, err := n.ExplainXattr(c.key)
			must(t, err)
			if e.Answer != c.want || found != (c.want == lookup.Found) || found && string(value) != testimage.Label ||
				n.HasXattrs && e.Filter != 0xFFFFF7FF {
				t.Errorf("%s of %s: %q, %+v", c.key.Name(), c.path, value, e)
			}
		}
		got := img.Counters().Xattrs
		want := lookup.XattrCounters{NoXattrs: 2, RuledOut: 4, Found: 2, FalsePositives: 2, Unfiltered: 2, EntriesScanned: 6, BytesScanned: got.BytesScanned}
		if format == mkimg.SquashFS {
			want.FiltersBuilt = 1 // two inodes, one set
		}
		if got != want || got.BytesScanned < 2*int64(len(testimage.Label)) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

func TestRuledOutReadsAndAllocatesNothing(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		img := testimage.Build(t, mkimg.Options{Format: format}, testimage.Sample()...).Open(t, lookup.Options{Caches: lookup.NoCaches})
		n := node(t, img, "/usr/bin/ping")
		miss := func() {
			if _, found, err := n.Xattr(aclKey); found || err != nil {
				t.Fatal(found, err)
			}
		}
		miss()
		before := img.Counters()
		if allocations := testing.AllocsPerRun(100, miss); allocations != 0 || img.Counters().Reads != before.Reads {
			t.Errorf("%v allocations, %d reads", allocations, img.Counters().Reads-before.Reads)
		}
	})
}

func TestWithoutAFilterLookupsScan(t *testing.T) {
	build := func(options mkimg.Options) testimage.Image { return testimage.Build(t, options, testimage.Sample()...) }
	zeroWord := build(testimage.Plain(mkimg.EROFS))
	zeroWord.DropChecksum()
	zeroWord.SetFilter(t, "/etc/hostname", 0)
	for name, img := range map[string]*lookup.Image{
		"an image without the flag": build(mkimg.Options{NoXattrFilter: true}).Open(t, lookup.Options{}),
		"a word of zero":            zeroWord.Open(t, lookup.Options{}),
		"EROFS, turned off":         build(mkimg.Options{}).Open(t, lookup.Options{NoFilter: true}),
		"SquashFS, turned off":      build(mkimg.Options{Format: mkimg.SquashFS}).Open(t, lookup.Options{NoFilter: true}),
	} {
		n := node(t, img, "/etc/hostname")
		_, hasLabel, _ := n.Xattr(labelKey)
		if e, err := n.ExplainXattr(aclKey); err != nil || !hasLabel || e.Answer != lookup.Unfiltered || e.Entries != 1 {
			t.Errorf("%s: %+v, %v", name, e, err)
		}
	}
}

func TestGetxattrAndListxattr(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := testimage.Build(t, mkimg.Options{Format: format}, append(testimage.Sample(), symlink("/ping", "bin/ping"))...)
		for name, options := range settings {
			img := b.Open(t, options)
			for range 2 { // the second time, from the caches
				value, err := img.Getxattr("/ping", "user.one")
				if string(value) != "1" || err != nil {
					t.Fatalf("%s: %q, %v", name, value, err)
				}
				value[0] = 'x' // it is the caller's own
				if value, err := img.Getxattr("ping", "user.two"); len(value) != 0 || err != nil {
					t.Errorf("%s: an empty value is %q, %v", name, value, err)
				}
				for _, path := range []string{"/ping", "/etc/empty"} {
					if _, err := img.Getxattr(path, "user.three"); !errors.Is(err, lookup.ErrNoXattr) {
						t.Errorf("%s: %v", name, err)
					}
				}
				names, err := img.Listxattr("ping")
				if slices.Sort(names); !slices.Equal(names, []string{xattr.Capability, xattr.SELinux, "user.one", "user.two"}) || err != nil {
					t.Errorf("%s: %q, %v", name, names, err)
				}
			}
		}
	})
}
