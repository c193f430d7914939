package squashfs_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

// requireEntriesFound looks for each entry by name and by position, and for names beside it.
func requireEntriesFound(t *testing.T, img *lookup.Image, dir string) {
	t.Helper()
	n, err := img.Lookup(dir)
	must(t, err)
	reader, count := img.Backend(), 0
	must(t, reader.ReadDir(n.Inode, func(entry lookup.RawEntry) bool {
		name := string(entry.Name)
		if id, found, err := reader.Lookup(n.Inode, name); !found || id != entry.ID {
			t.Fatalf("%q by name: %#x, %v, %v", name, id, found, err)
		}
		if again, err := reader.EntryAt(n.Inode, entry.Position); string(again.Name) != name || again.ID != entry.ID {
			t.Fatalf("%q by position: %q, %v", name, again.Name, err)
		}
		for _, absent := range []string{name + "\x01", "\x01" + name, "\xff" + name} {
			if _, found, err := reader.Lookup(n.Inode, absent); found || err != nil {
				t.Fatalf("%q: %v, %v", absent, found, err)
			}
		}
		count++
		return true
	}))
	if count < 500 {
		t.Fatalf("only %d entries", count)
	}
}

// awkwardDirectory has no ACLs, at which gensquashfs stops.
func awkwardDirectory(t *testing.T, shape imagetest.Shape) string {
	tr := imagetest.Generate(4, shape)
	for _, file := range tr.Files {
		delete(file.Xattrs, xattr.AccessACL)
		delete(file.Xattrs, xattr.DefaultACL)
	}
	dir := filepath.Join(imagetest.Tmpfs(t, "size=64m"), "tree")
	must(t, tr.Create(dir))
	return dir
}

func TestImagesOfOtherToolsAreSoundAndMapped(t *testing.T) {
	dir := awkwardDirectory(t, imagetest.Shape{BlockSize: 4096, Crowd: 700})
	more := t.TempDir()
	must(t, os.WriteFile(filepath.Join(more, "appended"), text(1, 9000), 0o600))
	for name, script := range map[string]string{
		"lz4":       `$MK $1 $2 -comp lz4 -b 4k`,
		"tails":     `$MK $1 $2 -comp zstd -Xcompression-level 1 -tailends -no-exports -nopad`,
		"raw":       `$MK $1 $2 -noI -noD -noF -noX -no-fragments -no-xattrs`,
		"appended":  `$MK $1 $2 -comp lz4 && $MK $3 $2 -no-recovery`,
		"streamed":  `$MK $1 - -stream -comp lz4 > $2`,
		"ng":        `$NG --pack-dir $1 --keep-xattr --exportable -c lz4 -b 4k $2`,
		"ng, plain": `$NG --pack-dir $1 -c lz4 $2`,
	} {
		t.Run(name, func(t *testing.T) {
			tools := "MK=" + imagetest.Tool(t, "mksquashfs") + " NG=" + imagetest.Tool(t, "gensquashfs") + "; "
			path := filepath.Join(t.TempDir(), "image")
			imagetest.Run(t, "sh", "-c", tools+script, "sh", dir, path, more)
			m := requireSound(t, path)
			if _, mounts := m.OldestKernel(); mounts == (name == "streamed") || (len(m.Codecs) == 0) != (name == "raw") {
				t.Errorf("features %v, codecs %v", m.Features, m.Codecs)
			}
			requireEntriesFound(t, open(t, path), "crowd")
		})
	}
}

// The worst case: a crowd of files and directories in turn, which needs many run headers and gets a
// denser index than mksquashfs gives it.
func TestMetadataIsWithin2PercentOfMksquashfs(t *testing.T) {
	dir, theirs := awkwardDirectory(t, imagetest.Shape{}), filepath.Join(t.TempDir(), "theirs")
	imagetest.Run(t, "mksquashfs", dir, theirs, "-comp", "gzip")
	ours := build(t, mkimg.Options{Compression: "gzip"}, source.Directory(dir))
	requireEntriesFound(t, open(t, ours), "crowd")
	metadata := func(path string) (sum int64) {
		for kind, bytes := range requireSound(t, path).Totals() {
			if layout.Kind(kind).IsMetadata() {
				sum += bytes
			}
		}
		return sum
	}
	if got, want := metadata(ours), metadata(theirs); 100*got > 102*want {
		t.Errorf("%d bytes of metadata, and mksquashfs has %d", got, want)
	}
}

// Without the caches each metadata block that a search enters is read again, and so is counted.
func TestSearchesInOrderAreLinearWithoutAnIndex(t *testing.T) {
	const count = 5000
	image := readFile(t, build(t, mkimg.Options{Compression: "none"}, many(count, func(i int) source.Entry {
		return source.Entry{Path: fmt.Sprintf("%040d", 2*i)}
	})))
	root := le.Uint64(image[32:])
	le.PutUint16(image[le.Uint64(image[inodeTableAt:])+root>>16+2+root&0xffff+32:], 0)
	img, err := mkimg.OpenReaderAt(bytes.NewReader(image), int64(len(image)), mkimg.OpenOptions{Options: lookup.Options{Caches: lookup.NoCaches}})
	must(t, err)
	search := func(i int) {
		if _, found, err := img.Backend().Lookup(img.Root().Inode, fmt.Sprintf("%040d", i)); found != (i%2 == 0 && i < 2*count) || err != nil {
			t.Fatalf("%d: %v, %v", i, found, err)
		}
	}
	for i := range 2*count + 2 {
		search(i)
	}
	if blocks := img.Counters().BlocksDecoded; blocks > 2*2*count {
		t.Errorf("%d searches read %d blocks", 2*count, blocks)
	}
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(2*count + 2)[:500] {
		search(i)
	}
}

func TestDescribe(t *testing.T) {
	img, err := openBytes(sample(t))
	must(t, err)
	for path, want := range map[string]string{
		"a": "inode form: extended|block list: 2 words|fragment: 100 bytes at 0 of block 0|xattr set: 0, with 1 pairs",
		"b": "inode form: basic|block list: 1 words",
		"d": "listing: |index: 2 entries",
	} {
		n, err := img.Lookup(path)
		must(t, err)
		facts, err := img.Backend().(*squashfs.Reader).Describe(n.Inode)
		must(t, err)
		for fact := range strings.SplitSeq(want, "|") {
			name, value, _ := strings.Cut(fact, ": ")
			if got := factOf(facts, name); got == "" || !strings.HasPrefix(got, value) {
				t.Errorf("%s: %s is %q, want %q", path, name, got, value)
			}
		}
	}
}
