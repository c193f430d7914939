// Package rebuild holds builds with the unit cache to the bytes of builds without.
package rebuild

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// text shrinks about three times.
func text(random *rand.Rand, size int) []byte {
	var data []byte
	for len(data) < size {
		data = fmt.Appendf(data, "%x ", random.Uint64N(1+random.Uint64N(900))*0x9E3779B97F4A7C15>>24)
	}
	return data[:size]
}

func randomTree(random *rand.Rand, files int) fstest.MapFS {
	tree := make(fstest.MapFS)
	for range files {
		addFile(random, tree)
	}
	return tree
}

func addFile(random *rand.Rand, tree fstest.MapFS) {
	size := random.IntN(8000)
	if random.IntN(12) == 0 {
		size = 260_000 + random.IntN(20_000)
	}
	tree[fmt.Sprintf("%d/%d", random.IntN(5), random.Uint32())] = &fstest.MapFile{Data: text(random, size)}
}

// edit adds, removes, renames, grows, shrinks, copies or changes a file.
func edit(random *rand.Rand, tree fstest.MapFS) {
	names := must(fs.Glob(tree, "*/*"))
	name := names[random.IntN(len(names))]
	data := slices.Clone(tree[name].Data)
	switch random.IntN(7) {
	case 0:
		addFile(random, tree)
	case 1:
		delete(tree, name)
	case 2:
		tree["0/"+filepath.Base(name)+"r"] = tree[name]
		delete(tree, name)
	case 3:
		tree[name] = &fstest.MapFile{Data: append(data, text(random, 3000)...)}
	case 4:
		tree[name] = &fstest.MapFile{Data: data[len(data)/3:]}
	case 5:
		tree[name+"c"] = &fstest.MapFile{Data: append([]byte("shifted"), data...)}
	case 6: // with its size and time kept
		tree[name] = &fstest.MapFile{Data: bytes.Replace(data, []byte(" "), []byte("!"), 1)}
	}
}

func buildFrom(t *testing.T, o mkimg.Options, src mkimg.Source) ([]byte, *mkimg.Result) {
	t.Helper()
	defer src.Close()
	path := filepath.Join(t.TempDir(), "image")
	o.Strict, o.Mtime = true, new(time.Unix(0, 0))
	result, err := mkimg.Build(t.Context(), path, o, src)
	if err != nil {
		t.Error(err)
		return nil, &mkimg.Result{Cache: new(mkimg.CacheResult)}
	}
	return must(os.ReadFile(path)), result
}

// checkCached builds a tree with and without the cache.
func checkCached(t *testing.T, o mkimg.Options, tree fs.FS) *mkimg.Result {
	t.Helper()
	cached, result := buildFrom(t, o, source.FS(tree))
	o.Cache, o.Jobs = mkimg.CacheOptions{}, 0
	if clean, _ := buildFrom(t, o, source.FS(tree)); !bytes.Equal(clean, cached) {
		t.Errorf("%s, %s: the cache changed the image, after %+v", result.Format, result.Compression, result.Cache)
	}
	return result
}

// All settings share one folder, so a key that lacks one of them gives a wrong image.
func TestEditedTreesGiveTheCleanImage(t *testing.T) {
	dir := t.TempDir()
	for _, o := range []mkimg.Options{
		{Compression: "zstd:1"}, {Compression: "zstd:2"}, {Compression: "zstd:2", BlockSize: 8192}, {Compression: "zstd:2", MinRatio: 9},
		{Compression: "zstd:2", NoFragments: true}, {Compression: "zstd:2", Kernel: kernel.Version{Major: 6, Minor: 16}},
		{Compression: "lz4hc:1", Kernel: kernel.Version{Major: 5, Minor: 4}}, {Compression: "deflate:1"}, {Compression: "lzma:0"},
		{Format: mkimg.SquashFS, Compression: "zstd:2"}, {Format: mkimg.SquashFS, Compression: "zstd:2", BlockSize: 32 << 10},
		{Format: mkimg.SquashFS, Compression: "xz:0"}, {Format: mkimg.SquashFS, Compression: "gzip:1"},
	} {
		random := rand.New(rand.NewPCG(1, 1))
		tree := randomTree(random, 30)
		o.Cache.Dir = dir
		if first := checkCached(t, o, tree).Cache; first.Hits > 0 || first.Misses == 0 {
			t.Errorf("%+v: a first build has %+v", o, first)
		}
		random = rand.New(rand.NewPCG(uint64(len(must(os.ReadDir(dir)))), 2))
		hits := int64(0)
		for round := range 3 {
			edit(random, tree)
			o.Jobs = 1 + 2*round
			hits += checkCached(t, o, tree).Cache.Hits
		}
		if _, again := buildFrom(t, o, source.FS(tree)); hits == 0 || again.Cache.Misses > 0 || again.Cache.ReusedBytes == 0 {
			t.Errorf("%+v: %d hits after edits, and %+v without one", o, hits, again.Cache)
		}
	}
}

func TestEverySourceHitsWhatAnotherStored(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	tree := &imagetest.Tree{Files: []imagetest.File{{Path: "/", Entry: imagetest.Entry{Mode: imagetest.Directory | 0o755}}}}
	files := make(fstest.MapFS)
	for _, name := range []string{"a", "b", "c"} {
		files[name] = &fstest.MapFile{Data: text(random, 300_000)}
		tree.Files = append(tree.Files, imagetest.File{Path: "/" + name, Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644}, Data: files[name].Data})
	}
	dir := t.TempDir()
	must(0, os.CopyFS(dir, files))
	for _, format := range []mkimg.Format{mkimg.EROFS, mkimg.SquashFS} {
		clean := mkimg.Options{Format: format, Compression: "zstd:1"}
		cached := clean
		cached.Cache.Dir = t.TempDir()
		buildFrom(t, cached, source.Directory(dir))
		pipe := func() mkimg.Source { return source.Tar("pipe", bytes.NewBuffer(tree.TarBytes(t)), source.Options{}) }
		got, result := buildFrom(t, cached, pipe())
		if want, _ := buildFrom(t, clean, pipe()); !bytes.Equal(got, want) || result.Cache.Misses > 0 {
			t.Errorf("%s: %+v", format, result.Cache)
		}
	}
}

func smallUnits(dir string) mkimg.Options {
	return mkimg.Options{Format: mkimg.SquashFS, Compression: "zstd:1", BlockSize: 8192, Cache: mkimg.CacheOptions{Dir: dir}}
}

func packsIn(dir string) []string { return must(filepath.Glob(dir + "/*.units")) }

func TestDamageIsAMissAndHeals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	tree := randomTree(random, 25)
	flip := func(data []byte, at int) []byte { data[at] ^= 1 << random.IntN(8); return data }
	for name, damage := range map[string]func([]byte) []byte{
		"a key":    func(b []byte) []byte { return flip(b, 9) },
		"a length": func(b []byte) []byte { return flip(b, 34) },
		"a value":  func(b []byte) []byte { return flip(b, len(b)/2) },
		"a slot":   func(b []byte) []byte { return flip(b, len(b)-30) },
		"a count":  func(b []byte) []byte { return flip(b, len(b)-18) },
		"cut":      func(b []byte) []byte { return b[:len(b)/2] },
		"emptied":  func([]byte) []byte { return nil },
		"zeros":    func(b []byte) []byte { clear(b[:len(b)/2]); return b },
	} {
		o := smallUnits(t.TempDir())
		checkCached(t, o, tree)
		pack := packsIn(o.Cache.Dir)[0]
		must(0, os.WriteFile(pack, damage(must(os.ReadFile(pack))), 0o644))
		if r := checkCached(t, o, tree); r.Cache.Misses == 0 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0].Message, "damaged") {
			t.Errorf("%s: %+v, %v", name, r.Cache, r.Warnings)
		}
		if r := checkCached(t, o, tree); r.Cache.Misses > 0 || len(r.Warnings) > 0 {
			t.Errorf("%s, one build later: %+v, %v", name, r.Cache, r.Warnings)
		}
	}
}

func TestAFolderThatTakesNothingIsANote(t *testing.T) {
	tree := randomTree(rand.New(rand.NewPCG(4, 4)), 40)
	check := func(t *testing.T, dir string) {
		if r := checkCached(t, smallUnits(dir), tree); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0].Message, dir) {
			t.Errorf("%v", r.Warnings)
		}
	}
	t.Run("a file", func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "file")
		must(0, os.WriteFile(file, nil, 0o644))
		check(t, file)
	})
	t.Run("full", func(t *testing.T) { check(t, imagetest.Tmpfs(t, "size=16k")) })
	t.Run("read-only", func(t *testing.T) {
		dir := imagetest.Tmpfs(t, "size=8m")
		checkCached(t, smallUnits(dir), tree)
		imagetest.Run(t, "mount", "-o", "remount,ro", dir)
		if r := checkCached(t, smallUnits(dir), tree); r.Cache.Misses > 0 || len(r.Warnings) > 0 {
			t.Errorf("%+v, %v", r.Cache, r.Warnings)
		}
		tree["new"] = &fstest.MapFile{Data: bytes.Repeat([]byte("new"), 9000)}
		check(t, dir)
	})
}

func TestConcurrentBuildsShareAFolder(t *testing.T) {
	o := smallUnits(filepath.Join(t.TempDir(), "not", "there"))
	o.Cache.MaxBytes = 300_000 // they trim what the others read
	var builds sync.WaitGroup
	for seed := range uint64(4) {
		builds.Go(func() {
			random := rand.New(rand.NewPCG(seed/2, 5))
			tree := randomTree(random, 20)
			for range 4 {
				if r := checkCached(t, o, tree); len(r.Warnings) > 0 {
					t.Error(r.Warnings)
				}
				edit(random, tree)
			}
		})
	}
	builds.Wait()
}

func TestTheFolderKeepsWhatWasUsedLast(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	one := func() fs.FS { return fstest.MapFS{"f": {Data: text(random, 100_000)}} }
	o, used, unused := smallUnits(t.TempDir()), one(), one()
	o.Cache.MaxBytes = 150_000
	foreign := filepath.Join(o.Cache.Dir, "notes.units")
	must(0, os.WriteFile(foreign, make([]byte, 200_000), 0o644))
	buildFrom(t, o, source.FS(unused))
	for round := range 6 {
		for _, pack := range packsIn(o.Cache.Dir) { // the clock of files is coarse
			earlier := must(os.Stat(pack)).ModTime().Add(-time.Minute)
			must(0, os.Chtimes(pack, earlier, earlier))
		}
		if _, r := buildFrom(t, o, source.FS(used)); round > 0 && r.Cache.Misses > 0 {
			t.Errorf("round %d: %+v", round, r.Cache)
		}
		buildFrom(t, o, source.FS(one()))
	}
	size := -must(os.Stat(foreign)).Size()
	for _, pack := range packsIn(o.Cache.Dir) {
		size += must(os.Stat(pack)).Size()
	}
	if _, r := buildFrom(t, o, source.FS(unused)); r.Cache.Hits > 0 || size > o.Cache.MaxBytes {
		t.Errorf("%d bytes are kept, and the oldest build has %+v", size, r.Cache)
	}
}

func TestManyBuildsLeaveFewFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	o, tree := smallUnits(t.TempDir()), make(fstest.MapFS)
	for i := range 40 {
		tree[fmt.Sprint(i)] = &fstest.MapFile{Data: text(random, 8192)}
		if _, r := buildFrom(t, o, source.FS(tree)); r.Cache.Misses != 1 {
			t.Fatalf("build %d: %+v", i, r.Cache)
		}
	}
	if packs := packsIn(o.Cache.Dir); len(packs) > 16 {
		t.Errorf("there are %d files", len(packs))
	}
}

func TestTheCacheStandsAsideForLZ4(t *testing.T) {
	dir := t.TempDir()
	r := checkCached(t, mkimg.Options{Cache: mkimg.CacheOptions{Dir: dir}}, randomTree(rand.New(rand.NewPCG(8, 8)), 5))
	if *r.Cache != (mkimg.CacheResult{}) || len(packsIn(dir)) > 0 {
		t.Errorf("%+v, %v", r.Cache, packsIn(dir))
	}
}
