package layouts

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var update = flag.Bool("update", false, "rewrite the goldens and the dumps in the walkthrough")

type (
	file    = imagetest.File
	options = mkimg.Options
)

func entry(path string, mode uint32, data []byte) file {
	return file{Path: path, Entry: imagetest.Entry{Mode: mode, Sec: 1_700_000_000}, Data: data}
}

func regular(path string, data ...[]byte) file {
	return entry(path, imagetest.Regular|0o644, slices.Concat(data...))
}

func with(f file, change func(*file)) file {
	change(&f)
	return f
}

func xattrs(f file, pairs ...string) file {
	f.Xattrs = map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		f.Xattrs[pair[0]] = pair[1]
	}
	return f
}

// noise does not compress, and has no zeros.
func noise(seed uint64, size int) []byte {
	random, data := rand.New(rand.NewPCG(seed, 0)), make([]byte, size)
	for i := range data {
		data[i] = byte(1 + random.IntN(255))
	}
	return data
}

// halfNoise compresses to about half.
func halfNoise(size int) (data []byte) {
	for seed := uint64(0); len(data) < size; seed++ {
		data = append(append(data, noise(seed, 500)...), bytes.Repeat([]byte("-"), 500)...)
	}
	return data[:size]
}

const label = "u:object_r:etc:s0"

var (
	// walkTree is the tree of docs/walkthrough.md.
	walkTree = []file{
		regular("/data", noise(1, 5000)),
		with(entry("/link", imagetest.Symlink|0o777, nil), func(f *file) { f.Target = "motd" }),
		xattrs(regular("/motd", []byte("hello\n")), "security.selinux", label),
	}
	kindsTree = []file{
		entry("/dev", imagetest.Directory|0o755, nil),
		with(entry("/dev/null", imagetest.CharDevice|0o666, nil), func(f *file) { f.Major, f.Minor = 1, 3 }),
		entry("/dev/pipe", imagetest.FIFO|0o600, nil),
		with(regular("/odd", []byte("extended\n")), func(f *file) { f.UID, f.Sec, f.Nsec = 100_000, 1_600_000_000, 5 }),
		{Path: "/odd too", LinkTo: "/odd"},
	}
	xattrTree = []file{
		xattrs(regular("/a"), "security.selinux", label, "user.note", "only here"),
		xattrs(regular("/b"), "security.selinux", label),
	}
	sparseTree   = []file{regular("/sparse", noise(1, 4096), make([]byte, 8192), noise(2, 100))}
	mixedTree    = []file{regular("/mixed", halfNoise(20_000), noise(99, 9000), halfNoise(3000))}
	smallTree    = []file{regular("/a", []byte("first file\n")), regular("/b", bytes.Repeat([]byte("second "), 900)), regular("/copy", []byte("first file\n"))}
	uncompressed = options{Compression: "none"}
)

func prefixTree() []file {
	var pairs []string
	for i := range 36 {
		pairs = append(pairs, fmt.Sprintf("user.%s.%d", strings.Repeat("long", 61), i), "v")
	}
	return []file{xattrs(regular("/f"), pairs...)}
}

func linux(major, minor uint16) kernel.Version { return kernel.Version{Major: major, Minor: minor} }

type golden struct {
	about   string
	options options
	files   []file
}

// goldens are named by their files in testdata, which start with the format.
var goldens = map[string]golden{
	"erofs-flat":   {"Uncompressed files: whole blocks, and tails beside the inodes.", uncompressed, walkTree},
	"erofs-kinds":  {"A subdirectory, special files, a hard link and an extended inode.", uncompressed, kindsTree},
	"erofs-xattrs": {"An xattr that two inodes share, and one that lies inline.", uncompressed, xattrTree},
	"erofs-long-prefixes": {
		"Xattr names whose common start is stored once.", options{Compression: "none", Kernel: linux(6, 4)}, prefixTree(),
	},
	"erofs-chunks": {
		"An uncompressed file with a hole.", options{Compression: "none", EROFS: mkimg.EROFSOptions{ChunkSize: 4096}}, sparseTree,
	},
	"erofs-tar-index": {
		"Metadata alone: the data is in a tar, which is device 1.",
		options{Compression: "none", EROFS: mkimg.EROFSOptions{TarIndex: true}}, walkTree[:1],
	},
	"erofs-compact-index": {"A compressed file for Linux 5.4: each pcluster is one block.", options{Kernel: linux(5, 4)}, mixedTree},
	"erofs-big-pclusters": {
		"Pclusters of up to four blocks, both sizes of pack, and a last stream beside the inode.",
		options{BlockSize: 16 << 10, NoFragments: true}, []file{regular("/text", halfNoise(98_000))},
	},
	"erofs-full-index": {
		"An index with an address in each head, here for two files that share their pclusters.",
		options{BlockSize: 8 << 10, NoFragments: true, EROFS: mkimg.EROFSOptions{FullIndexes: true, NoInlineData: true}},
		[]file{regular("/copy", mixedTree[0].Data), mixedTree[0]},
	},
	"erofs-fragments": {"The default: small files lie back to back in the packed inode, and are compressed together.", options{}, smallTree},
	"erofs-encoded-extents": {
		"From Linux 6.15 streams lie back to back, and a list of extents replaces the index.",
		options{Kernel: linux(6, 15), BlockSize: 8 << 10, NoFragments: true}, mixedTree,
	},
	"erofs-metabox": {
		"From Linux 6.17 the inodes are the content of a compressed file.", options{Kernel: linux(6, 17)}, walkTree[1:],
	},
	"squashfs-raw":    {"Nothing is compressed, so every table can be read in place.", options{Compression: "none", BlockSize: 4096}, walkTree},
	"squashfs-kinds":  {"A subdirectory, special files, a hard link and a second owner.", uncompressed, kindsTree},
	"squashfs-xattrs": {"Two sets of xattrs, of which the second refers to a value in the first.", uncompressed, xattrTree},
	"squashfs-holes":  {"A file with a hole, and without a fragment.", options{Compression: "none", BlockSize: 4096, NoFragments: true}, sparseTree},
	"squashfs-lz4":    {"Compressed blocks, fragments and tables, and two equal files.", options{Compression: "lz4", BlockSize: 4096}, smallTree},
}

// dump builds a golden's image, and returns the text of each of its structures.
func dump(t *testing.T, name string) []string {
	g, dir := goldens[name], t.TempDir()
	format, _, _ := strings.Cut(name, "-")
	g.options.Format = mkimg.Format(format)
	dumper := dumpSquashFS
	if g.options.Format == mkimg.EROFS {
		dumper, g.options.UUID = dumpEROFS, &[16]byte{0: 0x12, 15: 0x34}
	}
	tree := imagetest.Tree{Files: append([]file{entry("/", imagetest.Directory|0o755, nil)}, g.files...)}
	archive, _ := tree.Tar(t)
	src := must(source.Open(archive, source.Options{}))
	defer src.Close()
	if _, err := mkimg.Build(t.Context(), filepath.Join(dir, "image"), g.options, src); err != nil {
		t.Fatal(err)
	}
	return dumper(must(os.ReadFile(filepath.Join(dir, "image"))))
}

func compare(t *testing.T, path, got string) {
	t.Helper()
	if *update {
		must(0, os.WriteFile(path, []byte(got), 0o644))
	}
	wantLines, gotLines := strings.Split(string(must(os.ReadFile(path))), "\n"), strings.Split(got, "\n")
	for i := range min(len(wantLines), len(gotLines)) {
		if wantLines[i] != gotLines[i] {
			t.Fatalf("%s:%d: the layout changed; if that is meant, run with -update and read the diff\n got: %s\nwant: %s",
				path, i+1, gotLines[i], wantLines[i])
		}
	}
	if len(wantLines) != len(gotLines) {
		t.Fatalf("%s has %d lines, and the dump %d", path, len(wantLines), len(gotLines))
	}
}

func TestLayouts(t *testing.T) {
	if strconv.IntSize < 64 {
		t.Skip("the dumps keep 64-bit fields in ints")
	}
	for name, g := range goldens {
		t.Run(name, func(t *testing.T) {
			compare(t, "testdata/"+name+".txt", "# "+g.about+"\n\n"+strings.Join(dump(t, name), "\n"))
		})
	}
}

// In the walkthrough, a comment such as <!-- erofs-flat 2 --> stands before a block that holds the next
// two structures of that golden.
var excerpt = regexp.MustCompile("(?s)<!-- ([a-z0-9-]+) ([0-9]+) -->\n```text\n.*?```")

func TestWalkthroughShowsWholeImages(t *testing.T) {
	if strconv.IntSize < 64 {
		t.Skip("the dumps keep 64-bit fields in ints")
	}
	const path = "../../docs/walkthrough.md"
	left := map[string][]string{}
	page := excerpt.ReplaceAllStringFunc(string(must(os.ReadFile(path))), func(block string) string {
		match := excerpt.FindStringSubmatch(block)
		name, count := match[1], must(strconv.Atoi(match[2]))
		if _, ok := left[name]; !ok {
			left[name] = dump(t, name)
		}
		if count > len(left[name]) {
			t.Fatalf("the walkthrough shows more structures than %s has", name)
		}
		texts := left[name][:count]
		left[name] = left[name][count:]
		return fmt.Sprintf("<!-- %s %d -->\n```text\n%s```", name, count, strings.Join(texts, "\n"))
	})
	for _, name := range []string{"erofs-flat", "squashfs-raw"} {
		if rest, shown := left[name]; !shown || len(rest) > 0 {
			t.Errorf("the walkthrough leaves out structures of %s: %q", name, rest)
		}
	}
	compare(t, path, page)
}
