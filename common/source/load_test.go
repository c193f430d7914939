package source_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestSourcesLieOverEachOther(t *testing.T) {
	got := load(t, LoadOptions{},
		stream(archive(dir("d").mode(0o700), file("d/a", "old"), file("d/b", "1"), file("e/x", "old"), file("f", "old"), symlink("s", "d"))),
		stack(t, archive(file("d/a", "2"), file("d/c", "old"), file("e", "3")), archive(marker("d/.wh..wh..opq"), file("d/a", "4"))),
		Entries(Entry{Path: "f/g", Data: []byte("5")}, Entry{Path: "s/link", HardLink: "d/b"}),
	)
	equal(t, got.outline(), "d/ d/a=4 d/b=1 d/link=1 e=3 f/ f/g=5 s->d")
	equal(t, got.stored(), "1 3 4 5")
	equal(t, perm(got.snapshot()["/d"]), 0o700)
}

func TestExcludedMembers(t *testing.T) {
	data := archive(
		file("skip/a", "1"), file("skip/deep/b", "dead"), file("keep/skip", "dead"), file("keep/c", "2"), hardLink("keep/a", "skip/a"),
		hardLink("skip/c", "keep/c"), symlink("s", "skip"), file("s/through", "dead"),
		device("skip/bad", 5000, 0), hardLink("skip/dangling", "never"), rawMember('Q', "skip/odd", "", ""),
	)
	options := LoadOptions{Exclude: func(path string) bool { return strings.HasSuffix(path, "/skip") }}
	for _, s := range []Source{stream(data), open(t, writeTemp(t, data), Options{})} {
		got := load(t, options, s)
		equal(t, got.outline(), "keep/ keep/a=1 keep/c=2 s->skip")
		equal(t, got.stored(), "2 1")
		equal(t, len(got.Warnings()), 0)
	}
}

// everyKind returns one tree as each kind of source that can hold all of it.
func everyKind(t *testing.T, files *imagetest.Tree) map[string]func() Source {
	data := files.TarBytes(t)
	root, _ := files.Dir(t)
	path, container := writeTemp(t, data), layoutOf(ociGzip, data).dir(t)
	image, _ := build(t, mkimg.Options{}, stream(data))
	return map[string]func() Source{
		"directory": func() Source { return Directory(root) },
		"tar":       func() Source { return open(t, path, Options{}) },
		"pipe":      func() Source { return fromStdin(t, data) },
		"container": func() Source { return open(t, container, Options{}) },
		"image":     func() Source { return openImage(t, image) },
	}
}

func TestEveryKindGivesTheSameTree(t *testing.T) {
	files := imagetest.Generate(5, imagetest.Shape{BlockSize: 16384, Crowd: 300}).WithoutSockets()
	images := make(map[string]bool)
	var pruned snapshot
	for name, newSource := range everyKind(t, files) {
		t.Run(name, func(t *testing.T) {
			imagetest.Equal(t, files.Snapshot(), load(t, LoadOptions{}, newSource()).snapshot(), imagetest.Options{})
			images[string(imageBytes(t, mkimg.Options{Order: mkimg.OrderPath}, newSource()))] = true

			got := load(t, LoadOptions{NoXattrs: true, Exclude: func(path string) bool { return path == "/data" || path == "/sizes/1" }}, newSource()).snapshot()
			for path, e := range got {
				equal(t, strings.HasPrefix(path, "/data") || path == "/sizes/1" || len(e.Xattrs) > 0, false)
			}
			if pruned == nil {
				pruned = got
			}
			imagetest.Equal(t, pruned, got, imagetest.Options{})

			options := LoadOptions{Keep: func(path string) bool { return path == "/data/holes-3" }, Kept: make(map[tree.DataID]tree.Content)}
			kept, s := &loaded{Tree: tree.New()}, newSource()
			defer s.Close()
			must(t, Load(t.Context(), kept.Tree, &kept.memoryStore, options, s))
			n := kept.Root.Child("data").Child("holes-3")
			equal(t, imagetest.Digest([]byte(readContent(t, options.Kept[n.Data], 0))), files.Snapshot()["/data/holes-3"].Digest)
		})
	}
	equal(t, len(images), 1)
}

func TestImagesOfTheCToolsAreConverted(t *testing.T) {
	root, _ := imagetest.Generate(6, imagetest.Shape{BlockSize: 16384, Crowd: 100}).Dir(t)
	erofs, squashfs := t.TempDir()+"/e", t.TempDir()+"/s"
	imagetest.Run(t, "mkfs.erofs", "--quiet", "-zlz4", "-Efragments", erofs, root)
	imagetest.Run(t, "mksquashfs", root, squashfs, "-quiet", "-no-progress", "-comp", "lz4")
	for _, image := range []string{erofs, squashfs} {
		checkThroughKernel(t, imagetest.Take(t, imagetest.Mount(t, image)), func() Source { return openImage(t, image) })
	}
}

func TestTarIsNotTakenForAnImage(t *testing.T) {
	const erofsMagic = "\xe2\xe1\xf5\xe0"
	data := archive(dir("hsqs"), file("f", erofsMagic))
	equal(t, string(data[1024:1028]), erofsMagic)
	equal(t, load(t, LoadOptions{}, openImage(t, writeTemp(t, data))).outline(), "f="+erofsMagic+" hsqs/")
}

func TestPipeNeedsNoScratchFile(t *testing.T) {
	options := LoadOptions{NewScratch: func() (Scratch, error) { return nil, io.ErrClosedPipe }}
	large := archive(file("etc/passwd", "root:x:0:"), file("f", strings.Repeat("x", 3<<20)))
	load(t, options, fromStdin(t, large))
	load(t, options, fromStdin(t, gzipped(large)))
	_, err := tryLoad(t, options, stream(large), Entries())
	wantError(t, err, "temporary file")
}

func TestStreamIsReadOnce(t *testing.T) {
	s := stream(archive())
	load(t, LoadOptions{}, s)
	_, err := tryLoad(t, LoadOptions{}, s)
	wantError(t, err, "only once")
}

type indexStore struct {
	nullStore
	ranges []int64
}

func (s *indexStore) AddMember(offset, size int64) (tree.DataID, error) {
	s.ranges = append(s.ranges, offset, size)
	return 1, nil
}

func (s *indexStore) EndArchive(size int64) { s.ranges = append(s.ranges, size) }

func TestIndexStoreGetsOffsets(t *testing.T) {
	index := func(s Source) (string, error) {
		defer s.Close()
		var store indexStore
		err := Load(t.Context(), tree.New(), &store, LoadOptions{}, s)
		return fmt.Sprint(store.ranges), err
	}
	data := append(archive(file("etc/passwd", "abc"), file("empty", ""), file("b", strings.Repeat("b", 600)).pax("uid=1")), 0, 0, 0)
	for _, s := range []Source{stream(data), open(t, writeTemp(t, data), Options{})} {
		got, err := index(s)
		must(t, err)
		equal(t, got, fmt.Sprint([]int{512, 3, 3072, 600, len(data)}))
	}
	for want, s := range map[string]Source{
		"not compressed":  stream(gzipped(data)),
		"sparse member":   stream(archive(file("f", "x").pax("GNU.sparse.size=9", "GNU.sparse.map=0,1"))),
		"container image": stack(t, data),
	} {
		_, err := index(s)
		wantError(t, err, want)
	}
}

func TestDeferredStoreKeepsDataAndHoles(t *testing.T) {
	data := make([]byte, 5<<20)
	copy(data[8192:], bytes.Repeat([]byte("x"), 3<<19))
	data[4<<20] = 'y'
	files := imagetest.Tree{Files: []imagetest.File{
		{Path: "/dense", Entry: imagetest.Entry{Mode: imagetest.Regular}, Data: data},
		{Path: "/sparse", Entry: imagetest.Entry{Mode: imagetest.Regular}, Data: data, Sparse: true},
	}}
	got, store := loadDeferred(t, stream(files.TarBytes(t)))
	for _, entry := range got.Root.Entries() {
		equal(t, readContent(t, store.Content(entry.Inode.Data), 1) == string(data[1:]), true)
	}
	equal(t, readContent(t, store.Content(tree.NoData), 0), "")

	r, err := store.Content(got.Root.Child("sparse").Data).Open()
	must(t, err)
	for offset, want := range map[int64][2]int64{0: {8192, 8192 + 3<<19}, 9000: {9000, 8192 + 3<<19}, 2 << 20: {4 << 20, 4<<20 + 4096}, 4<<20 + 4096: {5 << 20, 5 << 20}} {
		start, end, err := r.(tree.HoleFinder).NextData(offset)
		must(t, err)
		equal(t, [2]int64{start, end}, want)
	}
}
