package squashfs_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

func many(count int, entry func(i int) source.Entry) source.Source {
	return source.Generate(func(add func(source.Entry) error) (err error) {
		for i := 0; i < count && err == nil; i++ {
			err = add(entry(i))
		}
		return err
	})
}

func TestDirectoriesOfEverySizeAreListedAndSearched(t *testing.T) {
	var files []imagetest.File
	for _, count := range []int{0, 1, 35, 36, 72, 73, 255, 256, 257, 513} {
		dir := fmt.Sprint("/d", count)
		files = append(files, directory(dir))
		for i := range count {
			entry := imagetest.File{Path: fmt.Sprint(dir, "/", i), Entry: imagetest.Entry{Mode: imagetest.FIFO}}
			if count == 255 && i%3 == 0 {
				entry = directory(entry.Path)
			}
			files = append(files, entry)
		}
	}
	files = append(files, directory("/long"))
	for i := range 300 { // a listing of more than 64 KiB
		files = append(files, file(fmt.Sprintf("/long/%0255d", i), nil, nil))
	}
	judgeTree(t, mkimg.Options{}, files...)
}

func TestHugeDirectories(t *testing.T) {
	for _, count := range []int{65_536, 99_000} {
		name := func(i int) string { return fmt.Sprintf("%05d", i) }
		path := build(t, mkimg.Options{}, many(count, func(i int) source.Entry { return source.Entry{Path: name(i), ModTime: time.Unix(int64(i), 0)} }))
		requireSound(t, path)
		img := open(t, path)
		facts, err := img.Backend().(*squashfs.Reader).Describe(img.Root().Inode)
		must(t, err)
		var indexes int
		if _, err := fmt.Sscan(factOf(facts, "index"), &indexes); err != nil || indexes < 100 || indexes > 400 {
			t.Errorf("%d index entries for %d names; want about the square root", indexes, count)
		}
		dir := imagetest.Mount(t, path)
		if entries, err := os.ReadDir(dir); err != nil || len(entries) != count || entries[count-1].Name() != name(count-1) {
			t.Fatalf("%d of %d entries, %v", len(entries), count, err)
		}
		for i := count - 1; i >= 0; i -= 7 {
			if info, err := os.Lstat(filepath.Join(dir, name(i))); err != nil || info.ModTime().Unix() != int64(i) {
				t.Fatalf("entry %d: %v, %v", i, info, err)
			}
		}
	}
}

// Entries of one run give their inode numbers as 16-bit differences.
func TestDirectoriesWhoseInodesAreNeighboursButWhoseNumbersAreNot(t *testing.T) {
	const count = 33_000
	path := build(t, mkimg.Options{}, many(count+2, func(i int) source.Entry {
		if i >= count {
			return source.Entry{Path: fmt.Sprint("/z/", i), Mode: fs.ModeDir}
		}
		return source.Entry{Path: fmt.Sprint("/a/", i), Mode: fs.ModeDir}
	}))
	requireSound(t, path)
	if entries, err := os.ReadDir(filepath.Join(imagetest.Mount(t, path), "z")); err != nil || len(entries) != 2 {
		t.Fatal(entries, err)
	}
}

func TestInodesAndXattrsAtEveryPlaceInABlock(t *testing.T) {
	var files []imagetest.File
	for length := 1; length <= 4095; length++ {
		link := imagetest.Entry{Mode: imagetest.Symlink | 0o777, Target: strings.Repeat("t", length)}
		if length%2 == 0 {
			link.Xattrs = map[string]string{"trusted.a": strings.Repeat("v", length/2), "trusted.b": strings.Repeat("v", length/4)}
		}
		files = append(files, imagetest.File{Path: fmt.Sprintf("/%04d", length), Entry: link})
	}
	judgeTree(t, mkimg.Options{}, files...)
}

func TestARecordThatEndsItsBlockExactly(t *testing.T) {
	link := func(path string, inodeSize int) imagetest.File {
		return imagetest.File{Path: path, Entry: imagetest.Entry{Mode: imagetest.Symlink | 0o777, Target: strings.Repeat("t", inodeSize-24)}}
	}
	for _, before := range []int{0, 32, 32 + 4, 32 + 4 + 32} { // the edge comes before the file, its block list, the root, or nothing
		judgeTree(t, mkimg.Options{BlockSize: 4096}, link("/a", 4096), link("/b", 4096-before), file("/c", text(1, 4096), nil))
	}
}

func TestXattrsAtTheirLimits(t *testing.T) {
	five, hundreds := map[string]string{}, map[string]string{}
	for i := range 5 {
		five[fmt.Sprint("user.", i)] = string(noise(byte(i), 60_000))
	}
	for i := range 300 {
		hundreds[fmt.Sprint("user.", i)] = fmt.Sprint("value number ", i)
	}
	path := judgeTree(t, mkimg.Options{},
		file("/five", nil, five), file("/hundreds", nil, hundreds), file("/hundreds too", nil, maps.Clone(hundreds)),
		file("/largest", nil, map[string]string{"user." + strings.Repeat("n", 250): string(noise(9, 65_536))}),
		file("/odd", nil, map[string]string{"security.nul": "a\x00\nb\x00", "trusted.again": five["user.3"]}))
	if got, want := factOf(requireSound(t, path).Facts, "xattr table"), "4 sets, 308 pairs, 1 values out of line"; got != want {
		t.Errorf("%s, want %s", got, want)
	}
}

func TestXattrLayouts(t *testing.T) {
	long := string(noise(1, 500))
	var files []imagetest.File
	for i := range 40 {
		files = append(files, file(fmt.Sprint("/", i), nil, map[string]string{"user.long": long, "user.short": "12345678", "user.own": fmt.Sprint(i / 2)}))
	}
	sizes := map[mkimg.XattrLayout]int64{}
	for choice, outOfLine := range map[mkimg.XattrLayout]int{mkimg.XattrsInline: 0, mkimg.XattrsAuto: 19, mkimg.XattrsShared: 38} {
		m := requireSound(t, judgeTree(t, mkimg.Options{Compression: "none", XattrLayout: choice}, files...))
		if got, want := factOf(m.Facts, "xattr table"), fmt.Sprintf("20 sets, 60 pairs, %d values out of line", outOfLine); got != want {
			t.Errorf("%s: %s, want %s", choice, got, want)
		}
		sizes[choice] = m.Totals()[layout.SharedXattrs]
	}
	if sizes[mkimg.XattrsAuto]*5 > sizes[mkimg.XattrsInline] {
		t.Errorf("sizes: %v", sizes)
	}
}

func TestWhatTheFormatCannotHoldIsReported(t *testing.T) {
	// user::rw-, user:7:rw-, group::r--, mask::rw-, other::---
	acl := "\x02\x00\x00\x00" + "\x01\x00\x06\x00\xff\xff\xff\xff" + "\x02\x00\x06\x00\x07\x00\x00\x00" +
		"\x04\x00\x04\x00\xff\xff\xff\xff" + "\x10\x00\x06\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"
	path, result, err := tryBuild(t, mkimg.Options{}, source.Entries(
		source.Entry{Path: "/acl", Mode: 0o660, Xattrs: map[string]string{xattr.AccessACL: acl, "user.ok": "1"}},
		source.Entry{Path: "/dir", Mode: fs.ModeDir | 0o770, Xattrs: map[string]string{xattr.DefaultACL: acl}},
		source.Entry{Path: "/early", ModTime: time.Unix(-1234, 0)},
		source.Entry{Path: "/exact", ModTime: time.Unix(1<<32-1, 5e8)},
		source.Entry{Path: "/foreign", Xattrs: map[string]string{"system.nfs4_acl": "x", "com.apple.provenance": "y", "user.ok": "1"}},
		source.Entry{Path: "/late", ModTime: time.Unix(1<<32, 0)},
	))
	must(t, err)
	got := fmt.Sprint(result.Warnings)
	for _, want := range []string{`namespaces: "/foreign"`, `ACL gave it: 2 paths, first "/acl"`, `nearest: 2 paths, first "/early"`} {
		if !strings.Contains(got, want) || len(result.Warnings) != 3 {
			t.Errorf("the warnings %s lack %q", got, want)
		}
	}
	if sets := factOf(requireSound(t, path).Facts, "xattr table"); !strings.HasPrefix(sets, "1 sets") {
		t.Errorf("what is left is one set, not %s", sets)
	}
	found := imagetest.Take(t, imagetest.Mount(t, path))
	ok := map[string]string{"user.ok": "1"}
	if found["/acl"].Mode&0o777 != 0o640 || found["/dir"].Mode&0o777 != 0o770 || len(found["/dir"].Xattrs) > 0 ||
		!maps.Equal(found["/acl"].Xattrs, ok) || !maps.Equal(found["/foreign"].Xattrs, ok) ||
		found["/early"].Sec != 0 || found["/exact"].Sec != 1<<32-1 || found["/late"].Sec != 1<<32-1 {
		t.Errorf("found %+v", found)
	}
}

func ownedBy(ids int) source.Source {
	// The root has id 0.
	return many(ids/2, func(i int) source.Entry {
		return source.Entry{Path: fmt.Sprint(i/200, "/", i), UID: uint32(2*i+1) << 8, GID: uint32(min(2*i+2, ids-1)) << 8}
	})
}

func TestTheMostIDs(t *testing.T) {
	path := build(t, mkimg.Options{}, ownedBy(65_535))
	if ids := factOf(requireSound(t, path).Facts, "user and group ids"); ids != "65535" {
		t.Fatalf("%s ids", ids)
	}
	imagetest.Run(t, "unsquashfs", "-lln", path, "163")
	for name, entry := range imagetest.Take(t, filepath.Join(imagetest.Mount(t, path), "99")) {
		if name != "/" && (fmt.Sprint("/", entry.UID>>9) != name || entry.GID != entry.UID+256) {
			t.Fatalf("%s belongs to %d:%d", name, entry.UID, entry.GID)
		}
	}
}

func TestWhatIsTooLargeIsAnError(t *testing.T) {
	with := func(name, value string) source.Source {
		return source.Entries(source.Entry{Path: "/d/f", Xattrs: map[string]string{name: value}})
	}
	for want, src := range map[string]source.Source{
		"limit of 65,535": ownedBy(65_536),
		"65537 bytes":     with("user.a", strings.Repeat("v", 65_537)),
		"name of 256":     with("user."+strings.Repeat("n", 251), "v"),
		"256 bytes":       source.Entries(source.Entry{Path: "/d/" + strings.Repeat("n", 256)}),
		"4096 bytes":      source.Entries(source.Entry{Path: "/d/f", Mode: fs.ModeSymlink, Target: strings.Repeat("t", 4096)}),
		"ACL":             with(xattr.AccessACL, "junk"),
	} {
		path, _, err := tryBuild(t, mkimg.Options{}, src)
		if _, statErr := os.Stat(path); err == nil || statErr == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "/") {
			t.Errorf("got %.200v, want a path and %q", err, want)
		}
	}
}

func TestSeventyThousandLinks(t *testing.T) {
	const count = 70_000
	path := build(t, mkimg.Options{}, many(count, func(i int) source.Entry {
		if i == 0 {
			return source.Entry{Path: "/0/0", Data: []byte("data")}
		}
		return source.Entry{Path: fmt.Sprint(i/500, "/", i), HardLink: "/0/0"}
	}))
	requireSound(t, path)
	entry := imagetest.Take(t, filepath.Join(imagetest.Mount(t, path), "139"))["/69999"]
	if entry.Nlink != count || entry.Digest != imagetest.Digest([]byte("data")) {
		t.Fatalf("%+v", entry)
	}
}

func TestACopyOfAFileInAFullFragmentBlockIsStoredOnce(t *testing.T) {
	var files []imagetest.File
	for i := range 100 {
		files = append(files, file(fmt.Sprintf("/%03d", i), text(byte(i), 1024), nil))
	}
	path := judgeTree(t, mkimg.Options{Compression: "none", BlockSize: 4096}, append(files, file("/copy", files[3].Data, nil))...)
	if m := requireSound(t, path); m.Totals()[layout.Fragments] != 100*1024 {
		t.Fatal(m.Totals())
	}
}

// unsquashfs refuses more fragment blocks than inodes.
func TestFragmentBlocksOfReplacedFilesAreNotListed(t *testing.T) {
	path := build(t, mkimg.Options{BlockSize: 4096}, many(20, func(i int) source.Entry { return source.Entry{Path: "/a", Data: text(byte(i), 3000)} }))
	if report := check(t, open(t, path)); report.ProblemCount > 0 {
		t.Fatal(report.Problems)
	}
	if got := imagetest.Run(t, "unsquashfs", "-cat", path, "a"); !bytes.Equal(got, text(19, 3000)) {
		t.Fatal("unsquashfs reads other data")
	}
}

func TestDataBeyond4GiB(t *testing.T) {
	files := map[string][]byte{"blocks": text(1, 3*4096), "both": text(2, 5000), "tail": text(3, 100)}
	options := squashfs.Options{Codec: codec.Config{Stream: codec.LZ4}, BlockSize: 4096}
	path := writeWith(t, options, func(p *pipeline.Policy) { p.Start = 1<<32 + 5 }, files)
	for _, fsys := range []fs.FS{open(t, path), os.DirFS(imagetest.Mount(t, path))} {
		for name, want := range files {
			if got, err := fs.ReadFile(fsys, name); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s differs in %T: %v", name, fsys, err)
			}
		}
	}
}
