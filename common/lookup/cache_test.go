package lookup_test

import (
	"bytes"
	"errors"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

func cacheCounters(c lookup.Counters) map[lookup.Caches]lookup.CacheCounters {
	return map[lookup.Caches]lookup.CacheCounters{
		lookup.InodeCache: c.InodeCache, lookup.NoXattrCache: c.NoXattrCache, lookup.NameCache: c.NameCache,
		lookup.ExtentCache: c.ExtentCache, lookup.BlockCache: c.BlockCache,
	}
}

func TestEachCacheAlone(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := testimage.Build(t, mkimg.Options{Format: format}, append(testimage.Sample(), testimage.Crowd("/crowd", 50)...)...)
		for on := range cacheCounters(lookup.Counters{}) {
			img := b.Open(t, lookup.Options{Caches: on})
			for range 3 {
				_, err := img.ReadFile("crowd/file-000007")
				must(t, err)
				_, err = img.Listxattr("etc/empty")
				must(t, err)
			}
			for kind, c := range cacheCounters(img.Counters()) {
				if kind == on && (c.Hits == 0 || c.Misses == 0 || c.Bytes == 0) || kind != on && c != (lookup.CacheCounters{}) {
					t.Errorf("with cache %d, cache %d counts %+v", on, kind, c)
				}
			}
		}
	})
}

func TestNameCacheTakesEightBytesAnEntry(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		crowd := testimage.Crowd("/crowd", 3000)
		b := testimage.Build(t, mkimg.Options{Format: format}, crowd...)
		onDemand := b.Open(t, lookup.Options{})
		if node(t, onDemand, crowd[0].Path); onDemand.Counters().NameCache.Bytes != 0 {
			t.Error("one lookup indexed a large directory")
		}
		preloaded := b.Open(t, lookup.Options{PreloadNames: true})
		for _, img := range []*lookup.Image{onDemand, preloaded} {
			for _, e := range crowd {
				if node(t, img, e.Path).Size != int64(len(e.Data)) {
					t.Fatalf("%s is another file", e.Path)
				}
				if _, err := img.Lookup(e.Path + "x"); !errors.Is(err, fs.ErrNotExist) {
					t.Fatal(err)
				}
			}
			if c := img.Counters().NameCache; c.Bytes < 8*3000 || c.Bytes > 8*3000+256 || c.Hits < 5800 {
				t.Errorf("%+v", c)
			}
		}
		if hits := preloaded.Counters().NameCache.Hits; hits != 6000 {
			t.Errorf("%d hits after preloading", hits)
		}
	})
}

// TestConcurrentUse is meant for the race detector too.
func TestConcurrentUse(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		entries := testimage.Crowd("/crowd", 300)
		for i := range 10 {
			entries[30*i].Data = testimage.Text(uint64(i), 1500*i*i*i+1)
		}
		b := testimage.Build(t, mkimg.Options{Format: format, Compression: "lz4", BlockSize: 4096}, entries...)
		for name, options := range settings {
			img := b.Open(t, options)
			var group sync.WaitGroup
			for seed := range uint64(4) {
				order := slices.Clone(entries)
				rand.New(rand.NewPCG(seed, 0)).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
				group.Go(func() { readAll(t, img, order[:150]) })
			}
			group.Wait()
			var held, evictions int64
			for _, c := range cacheCounters(img.Counters()) {
				held, evictions = held+c.Bytes, evictions+c.Evictions
			}
			if options.CacheBytes > 0 && (held > options.CacheBytes || evictions == 0) {
				t.Errorf("%s: %d bytes held after %d evictions", name, held, evictions)
			}
		}
	})
}

func readAll(t *testing.T, img *lookup.Image, entries []source.Entry) {
	for _, e := range entries {
		data, err := img.ReadFile(e.Path[1:])
		label, labelErr := img.Getxattr(e.Path, xattr.SELinux)
		_, aclErr := img.Getxattr(e.Path, xattr.AccessACL)
		if !bytes.Equal(data, e.Data) || string(label) != testimage.Label || !errors.Is(aclErr, lookup.ErrNoXattr) {
			t.Errorf("%s: %v, %v, %v", e.Path, err, labelErr, aclErr)
			return
		}
	}
}
