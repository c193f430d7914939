// Package composefs holds composefs images to mkcomposefs's bytes and to the kernel.
package composefs

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// built is an image and its object store.
type built struct {
	image, objects string
	*mkimg.Result
}

func build(t testing.TB, from string, o mkimg.Options) built {
	t.Helper()
	b := built{image: filepath.Join(t.TempDir(), "image"), objects: o.Composefs.Objects}
	if b.objects == "" {
		b.objects = filepath.Join(t.TempDir(), "objects")
	}
	o.Format, o.Composefs.Objects = mkimg.Composefs, b.objects
	src := must(mkimg.OpenSource(from, mkimg.SourceOptions{}))
	defer src.Close()
	var err error
	if b.Result, err = mkimg.Build(t.Context(), b.image, o, src); err != nil {
		t.Fatal(err)
	}
	return b
}

func file(path string, mode uint32, data string, xattrs map[string]string) imagetest.File {
	return imagetest.File{Path: path, Entry: imagetest.Entry{Mode: mode, Xattrs: xattrs}, Data: []byte(data)}
}

const folder, regular = imagetest.Directory | 0o755, imagetest.Regular | 0o644

// awkward adds to a generated tree what composefs treats apart.
func awkward(seed uint64) *imagetest.Tree {
	tree, random := imagetest.Generate(seed, imagetest.Shape{BlockSize: 8 << 10, Crowd: 300}), rand.New(rand.NewPCG(seed, 2))
	add := func(files ...imagetest.File) { tree.Files = append(tree.Files, files...) }
	add(file("/3f", folder, "", map[string]string{"trusted.overlay.opaque": "y", "trusted.overlay.overlay.x": "", "user.overlay.x": "z"}),
		file("/3f/redirected", regular, strings.Repeat("r", 99), map[string]string{"trusted.overlay.redirect": "/elsewhere"}),
		file("/edges", folder, "", nil))
	if seed%2 == 0 {
		add(file("/whiteouts", folder, "", nil), file("/whiteouts/gone", imagetest.CharDevice|0o600, "", nil))
	}
	for i := range 60 {
		// Inodes, xattrs and tails of all lengths meet the edges of blocks.
		xattrs := map[string]string{"user.pad": strings.Repeat("p", random.IntN(900))}
		add(file(fmt.Sprintf("/edges/f%d", i), regular, strings.Repeat("d", 40+i), xattrs), file(fmt.Sprintf("/edges/d%d", i), folder, "", xattrs))
		for j := range random.IntN(20) {
			add(file(fmt.Sprintf("/edges/d%d/%0*d", i, 100+random.IntN(156), j), imagetest.FIFO|0o600, "", nil))
		}
		link := file(fmt.Sprintf("/edges/l%d", i), imagetest.Symlink|0o777, "", nil)
		link.Target, link.Sec = strings.Repeat("t", []int{1 + random.IntN(4095), 4030 + i}[i%2]), int64(i/2%2)
		add(link)
	}
	many := make(map[string]string)
	for i := range 140 {
		many[fmt.Sprintf("user.%d", i)] = ""
	}
	add(file("/many1", regular, "", many), file("/many2", regular, "", maps.Clone(many)))
	return tree
}

func checkBytes(t *testing.T, ours built, args ...string) {
	t.Helper()
	theirs := filepath.Join(t.TempDir(), "theirs")
	digest := imagetest.Run(t, "mkcomposefs", append(args, "--print-digest", theirs)...)
	got, want := must(os.ReadFile(ours.image)), must(os.ReadFile(theirs))
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("byte %#x of %d is %#x, and mkcomposefs's %#x", i, len(want), got[i], want[i])
		}
	}
	if ours.FSVerityDigest+"\n" != string(digest) {
		t.Errorf("the digest is %s, and mkcomposefs's %s", ours.FSVerityDigest, digest)
	}
}

// checkMount holds the overlay to want, less what mkcomposefs changes too.
func checkMount(t *testing.T, b built, want imagetest.Snapshot, splitsLinks bool) {
	t.Helper()
	imagetest.RequireKernel(t)
	imagetest.Run(t, "fsck.erofs", b.image)
	dir := t.TempDir()
	imagetest.Run(t, "mount.composefs", "-o", "basedir="+b.objects, b.image, dir)
	defer imagetest.Run(t, "umount", dir)
	got := imagetest.Take(t, dir)
	if _, ok := want["/whiteouts"]; ok {
		if mark, ok := got["/whiteouts/gone"].Xattrs["trusted.overlay.whiteout"]; !ok || mark != "" {
			t.Errorf("the whiteout is %+v", got["/whiteouts/gone"])
		}
		got["/whiteouts"], got["/whiteouts/gone"] = want["/whiteouts"], want["/whiteouts/gone"]
	}
	root := got["/"]
	root.Nlink = want["/"].Nlink // overlayfs does not count the links of a merged directory
	got["/"] = root
	imagetest.Equal(t, want, got, imagetest.Options{IgnoreLinks: splitsLinks})
}

func TestAwkwardTreesGiveTheBytesOfMkcomposefs(t *testing.T) {
	seeds := uint64(3)
	if os.Getenv("MKIMG_LONG") == "1" {
		seeds = 40
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			tree := awkward(seed).WithoutSockets()
			dir, want := tree.Dir(t)
			ours, objects := build(t, dir, mkimg.Options{}), t.TempDir()
			checkBytes(t, ours, "--digest-store="+objects, dir)
			imagetest.Run(t, "diff", "-r", objects, ours.objects)
			checkMount(t, ours, want, true)

			archive, _ := tree.Tar(t)
			if fromTar := build(t, archive, mkimg.Options{Jobs: 5}); fromTar.FSVerityDigest != ours.FSVerityDigest {
				t.Error("the tar gives another image than the directory")
			}

			linked, dump := build(t, dir, mkimg.Options{Composefs: mkimg.ComposefsOptions{KeepHardLinks: true}}), filepath.Join(t.TempDir(), "dump")
			checkMount(t, linked, want, false)
			must(0, os.WriteFile(dump, imagetest.Run(t, "composefs-info", "dump", linked.image), 0o644))
			checkBytes(t, linked, "--from-file", dump)
		})
	}
}

func TestTheCorpusGivesTheBytesOfMkcomposefs(t *testing.T) {
	imagetest.RequireLong(t)
	corpus := filepath.Join(strings.TrimSpace(string(imagetest.Run(t, "bash", "../../scripts/corpus"))), "rootfs")
	ours := build(t, corpus, mkimg.Options{})
	checkBytes(t, ours, corpus)
	checkMount(t, ours, imagetest.Take(t, corpus), true)
}

// The digests are those of mkcomposefs 1.0.8.
func TestKnownDigests(t *testing.T) {
	root := file("/", folder, "", nil)
	for want, files := range map[string][]imagetest.File{
		"8f589e8f57ecb88823736b0d857ddca1e1068a23e264fad164b28f7038eb3682": {root},
		"270474c34629d859788fb31128d528df4c2e5279e536e48ee158f2125739a986": {
			root, file("/big", regular, strings.Repeat("a", 65), nil), file("/small", regular, "hello\n", nil),
		},
	} {
		archive, _ := (&imagetest.Tree{Files: files}).Tar(t)
		if got := build(t, archive, mkimg.Options{}).FSVerityDigest; got != want {
			t.Errorf("%d files give %s", len(files), got)
		}
	}
}

func objectsIn(dir string) map[string]fs.FileInfo {
	objects := make(map[string]fs.FileInfo)
	for _, path := range must(filepath.Glob(dir + "/*/*")) {
		objects[path] = must(os.Stat(path))
	}
	return objects
}

func TestOnlyMissingObjectsAreWritten(t *testing.T) {
	large := strings.Repeat("large", 2<<20) + string(make([]byte, 17<<20))
	archive, _ := (&imagetest.Tree{Files: []imagetest.File{
		file("/", folder, "", nil), file("/kept", regular, strings.Repeat("k", 100), nil), file("/large", regular, large, nil),
		file("/replaced", regular, strings.Repeat("secret", 100), nil), file("/replaced", regular, "", nil),
	}}).Tar(t)
	first := build(t, archive, mkimg.Options{})
	before := objectsIn(first.objects)
	if len(before) != 2 {
		t.Fatalf("the store holds %v", before)
	}
	for path, info := range before {
		if info.Size() > 100 {
			must(0, os.Truncate(path, 0)) // as a power cut may leave it
		}
	}
	build(t, archive, mkimg.Options{Composefs: mkimg.ComposefsOptions{Objects: first.objects}})
	for path, info := range objectsIn(first.objects) {
		if info.Size() != before[path].Size() || os.SameFile(info, before[path]) != (info.Size() == 100) {
			t.Errorf("%s has %d bytes, and had %d", path, info.Size(), before[path].Size())
		}
	}
	image := must(mkimg.Open(first.image, mkimg.OpenOptions{Objects: first.objects}))
	defer image.Close()
	if data, err := image.ReadFile("large"); err != nil || !bytes.Equal(data, []byte(large)) {
		t.Errorf("%d bytes, %v", len(data), err)
	}
}

func TestThereIsNoChoiceOfLayout(t *testing.T) {
	for _, o := range []mkimg.Options{
		{Compression: "lz4"}, {BlockSize: 4096}, {Label: "a"}, {NoXattrFilter: true}, {Order: mkimg.OrderPath},
		{EROFS: mkimg.EROFSOptions{TarIndex: true}},
	} {
		o.Format = mkimg.Composefs
		if err := o.Check(); !errors.Is(err, mkimg.ErrOptions) {
			t.Errorf("%+v: %v", o, err)
		}
	}
	if err := (mkimg.Options{Composefs: mkimg.ComposefsOptions{Objects: "o"}}).Check(); err == nil {
		t.Error("an EROFS image took an object store")
	}
}
