package source_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func marker(name string) part { return file(name, "") }

func TestLayers(t *testing.T) {
	type layers = [][]part
	for _, test := range []struct {
		name    string
		layers  layers
		outline string
		holds   func(snapshot) bool
	}{
		{"a hard link outlives its target", layers{{file("A", "x"), hardLink("Z", "A")}, {marker(".wh.A")}}, "Z=x",
			func(s snapshot) bool { return s["/Z"].Nlink == 1 }},
		{"a hard link to a lower layer", layers{{file("a", "x")}, {hardLink("b", "a")}}, "a=x b=x",
			func(s snapshot) bool { return s["/b"].Nlink == 2 }},
		{"a new hard link to what the layer deletes", layers{{file("d/a", "x")}, {hardLink("d/b", "d/a"), marker("d/.wh..wh..opq")}}, "d/ d/b=x", nil},
		{"replacing one of two hard links", layers{{file("a", "1"), hardLink("b", "a")}, {file("a", "2")}}, "a=2 b=1", nil},
		{"markers act on lower layers only", layers{{file("d/old", "1"), file("x", "1")},
			{file("d/new", "2"), marker("d/.wh..wh..opq"), file("x", "3"), marker(".wh.x")}}, "d/ d/new=2 x=3", nil},
		{"markers first", layers{{file("d/old", "1"), file("x", "1")},
			{marker("d/.wh..wh..opq"), file("d/new", "2"), marker(".wh.x"), file("x", "3")}}, "d/ d/new=2 x=3", nil},
		{"opaque reaches below", layers{{file("d/e/old", "1"), dir("d").mode(0o700), dir("d/e").mode(0o700)},
			{file("d/e/new", "2"), marker("d/.wh..wh..opq")}}, "d/ d/e/ d/e/new=2",
			func(s snapshot) bool { return perm(s["/d"]) == 0o700 && isImplied(s["/d/e"]) }},
		{"opaque root", layers{{file("old", "1")}, {file("new", "2"), marker(".wh..wh..opq")}}, "new=2", nil},
		{"a directory deleted and made again", layers{{file("d/old", "1")}, {marker(".wh.d")}, {file("d/new", "2")}}, "d/ d/new=2", nil},
		{"the same within a layer", layers{{file("d/old", "1")}, {dir("d").mode(0o700), file("d/new", "2"), marker(".wh.d")}}, "d/ d/new=2",
			func(s snapshot) bool { return perm(s["/d"]) == 0o700 }},
		{"an implied directory keeps what is below", layers{{dir("d").mode(0o700)}, {file("d/f", "1")}}, "d/ d/f=1",
			func(s snapshot) bool { return perm(s["/d"]) == 0o700 }},
		{"a described directory drops lower xattrs", layers{{dir("d").pax("SCHILY.xattr.user.a=1"), file("d/f", "1")}, {dir("d")}}, "d/ d/f=1",
			func(s snapshot) bool { return len(s["/d"].Xattrs) == 0 }},
		{"through a lower symlink", layers{{symlink("lib", "usr/lib"), file("usr/lib/old", "1")}, {file("lib/x", "2"), marker("lib/.wh.old")}},
			"lib->usr/lib usr/ usr/lib/ usr/lib/x=2", nil},
		{"a directory over a symlink", layers{{symlink("lib", "usr"), file("usr/old", "1")}, {dir("lib"), marker("lib/.wh..wh..opq"), file("lib/x", "2")}},
			"lib/ lib/x=2 usr/ usr/old=1", nil},
		{"an implied directory over a file", layers{{file("a", "1")}, {file("a/b", "2")}}, "a/ a/b=2", nil},
		{"the name makes a whiteout", layers{{file("k", "1"), file("l", "1"), file("m", "1")},
			{hardLink(".wh.k", "nowhere"), dir(".wh.l/"), file(".wh.m", "data")}}, "", nil},
		{"whiteouts of nothing", layers{{marker(".wh.a"), file("f", "1")}, {marker("d/e/.wh.a"), marker("f/.wh.a")}}, "f=1", nil},
		{"aufs's own books", layers{{marker(".wh..wh.aufs"), dir(".wh..wh.plnk/"), file(".wh..wh.plnk/1.2", "x"), hardLink("f", ".wh..wh.plnk/1.2")}}, "f=x", nil},
		{"accounts from an upper layer", layers{{file("f", "").pax("SCHILY.acl.access=" + namedACL), file("etc/passwd", "lisa:x:1:")},
			{file("p", "lisa:x:1000:"), symlink("etc/passwd", "../p"), file("etc/group", "staff:x:50:")}},
			"etc/ etc/group=staff:x:50: etc/passwd->../p f= p=lisa:x:1000:",
			func(s snapshot) bool { return s["/f"].Xattrs["system.posix_acl_access"] == lisaACL }},
		{"no layers", nil, "", nil},
	} {
		t.Run(test.name, func(t *testing.T) {
			var archives [][]byte
			for _, layer := range test.layers {
				archives = append(archives, archive(layer...))
			}
			got := load(t, LoadOptions{}, stack(t, archives...))
			equal(t, got.outline(), test.outline)
			if test.holds != nil && !test.holds(got.snapshot()) {
				t.Fatalf("got %#v", got.snapshot())
			}
			checkSplit(t, archives, got.snapshot())
			checkThroughKernel(t, got.snapshot(), func() Source { return stack(t, archives...) })
		})
	}
}

func TestRemovedDataIsNowhereInTheImage(t *testing.T) {
	const secret = "a secret that must not be shipped"
	lower := archive(file("deleted", secret), file("d/hidden", secret+strings.Repeat(".", 70000)), file("replaced", secret+"!"))
	upper := archive(marker(".wh.deleted"), marker("d/.wh..wh..opq"), file("replaced", "public"))
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		options.Compression = "none"
		leaks := func(sources ...Source) bool {
			return bytes.Contains(imageBytes(t, options, sources...), []byte(secret))
		}
		equal(t, leaks(stack(t, lower)), true)
		equal(t, leaks(stack(t, lower, upper)), false)
		equal(t, leaks(stream(lower), stream(archive(file("deleted", ""), file("d", ""), file("replaced", "")))), false)
		options.Exclude = []string{"/deleted", "/d", "/replaced"}
		equal(t, leaks(stream(lower)), false)
	})
}

func TestLayerKeptForOverlayFS(t *testing.T) {
	layer := archive(
		marker("d/.wh.x"), file("d/new", "2"), marker("o/.wh..wh..opq"), dir("o").mode(0o700), file("o/new", "2"),
		marker(".wh.again"), file("again/new", "2"), marker("only/.wh.ghost"), file("f", "2"), marker(".wh.f"),
	)
	aufs := Options{Aufs: true}
	kept := load(t, LoadOptions{NoXattrs: true}, Tar("layer", bytes.NewReader(layer), aufs)).snapshot()
	equal(t, fmt.Sprint(kept["/d/x"].Mode, kept["/d/x"].Major, kept["/d/x"].Minor), fmt.Sprint(imagetest.CharDevice, 0, 0))
	equal(t, kept["/o"].Xattrs["trusted.overlay.opaque"], "y")
	imagetest.Equal(t, kept, load(t, LoadOptions{}, layoutOf(ociGzip, layer).source(t, aufs)).snapshot(), imagetest.Options{})
	_, err := tryLoad(t, LoadOptions{}, layoutOf(ociGzip, layer, layer).source(t, aufs))
	wantError(t, err, "Options.Aufs keeps one layer")

	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		lower, _ := build(t, options, stream(archive(file("d/x", "1"), file("d/y", "1"), file("o/old", "1"), file("again/old", "1"), file("f", "1"))))
		options.NoXattrs = true
		upper, _ := build(t, options, Tar("layer", bytes.NewReader(layer), aufs))
		layers := imagetest.Mount(t, upper) + ":" + imagetest.Mount(t, lower)
		merged := t.TempDir()
		imagetest.Run(t, "mount", "-t", "overlay", "-o", "lowerdir="+layers, "overlay", merged)
		defer imagetest.Run(t, "umount", merged)
		equal(t, strings.Join(imagetest.Take(t, merged).Paths(), " "), "/ /again /again/new /d /d/new /d/y /f /o /o/new /only")
	})
}

// randomLayer returns a layer over few names, so that it meets the layers below in every way.
// Like a real one, it describes each directory before its contents and has each path once.
func randomLayer(random *rand.Rand, story *strings.Builder) []byte {
	var parts []part
	var files []string
	var fill func(path string, depth int)
	add := func(what, path string, p part) {
		parts = append(parts, p)
		fmt.Fprintf(story, "%s %s, ", what, path)
	}
	fill = func(path string, depth int) {
		for _, i := range random.Perm(4) {
			name := string(rune('a' + i))
			child, owner := path+name, fmt.Sprint("uid=", random.IntN(5))
			switch choice := random.IntN(12); {
			case i == 3 && choice < 2:
				add("opaque", path, marker(path+".wh..wh..opq"))
			case i == 3 || choice >= 10:
			case choice < 4 && depth < 3:
				if choice == 0 {
					add("whiteout", child, marker(path+".wh."+name))
				}
				add("dir", child, dir(child).mode(0o700+random.IntN(0o100)).pax(owner))
				fill(child+"/", depth+1)
			case choice < 6:
				add("file", child, file(child, fmt.Sprint(random.Int())).pax(owner, fmt.Sprint("SCHILY.xattr.user.", name, "=", depth)))
				files = append(files, child)
			case choice == 6:
				add("symlink", child, symlink(child, []string{"a", "/b", "../c"}[random.IntN(3)]))
			case choice == 7 && len(files) > 0:
				add("link", child, hardLink(child, files[random.IntN(len(files))]))
			default:
				add("whiteout", child, marker(path+".wh."+name))
			}
		}
	}
	add("\nroot", "", dir("./"))
	fill("", 0)
	return archive(parts...)
}

func TestRandomStacksFlattenAsInUmoci(t *testing.T) {
	imagetest.RequireRoot(t)
	umoci, seeds := imagetest.Tool(t, "umoci"), uint64(20)
	if os.Getenv("MKIMG_LONG") == "1" {
		seeds = 500
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 0))
		var layers [][]byte
		var story strings.Builder
		for range 2 + random.IntN(4) {
			layers = append(layers, randomLayer(random, &story))
		}
		image, unpacked := layoutOf(ociGzip, layers...).dir(t), filepath.Join(t.TempDir(), "root")
		if out, err := exec.Command(umoci, "raw", "unpack", "--image", image, unpacked).CombinedOutput(); err != nil {
			t.Fatalf("seed %d: %v: %s%s", seed, err, out, &story)
		}
		got := load(t, LoadOptions{}, open(t, image, Options{})).snapshot()
		if lines := imagetest.Diff(imagetest.Take(t, unpacked), got, imagetest.Options{IgnoreDirTimes: true}); len(lines) > 0 {
			t.Errorf("seed %d: %q%s", seed, slices.Compact(lines), &story)
		}
	}
}
