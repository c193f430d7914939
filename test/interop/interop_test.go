package interop

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

// recipe is one image. has holds patterns of its features and facts, between semicolons, so that a
// flag which stops reaching its feature fails the test. One after "!" must not match.
type recipe struct {
	name, flags, has string
	offset           int64
	// An image that not every kernel reads is held against its source.
	bySource bool
	long     bool
}

const partial = "a block of which files use different lengths"

var erofsRecipes = []recipe{
	{name: "plain and inline", has: "files: plain; files: inline tail; name filter"},
	{name: "no inline data, no filter", flags: "-Enoinline_data,^xattr-name-filter,force-inode-extended", has: "inodes: 0 compact; !name filter"},
	{name: "512-byte blocks", flags: "-b512", has: "block: 512 bytes"},
	{name: "512-byte blocks, compressed", flags: "-b512 -zlz4 -C2048", has: "compression with small blocks"},
	{name: "chunks", flags: "--chunksize=8192", has: "files: chunks"},
	{name: "chunk indexes", flags: "--chunksize=4096 -Eforce-chunk-indexes", has: "files: chunks"},
	{name: "compact indexes", flags: "-zlz4", has: "files: compact index; lz4; !big clusters"},
	{name: "full indexes", flags: "-zlz4hc,3 -Elegacy-compress", has: "files: full index"},
	{name: "big clusters and tail packing", flags: "-zlz4 -C65536 -Eztailpacking", has: "big clusters; compressed inline tails"},
	{name: "fragments", flags: "-zlz4 -C16384 -Efragments", has: "fragments and dedupe; files: whole fragment"},
	{name: "all fragments", flags: "-zlz4 -C65536 -Eall-fragments", has: "files: whole fragment; files: compact index: 1\\b"},
	{name: "partial references", flags: "-zlz4 -C8192 -Ededupe", has: partial},
	// With both fragments and ztailpacking, mkfs.erofs 1.9 writes files that the kernel misreads.
	{name: "MicroLZMA", flags: "-zlzma,0 -C32768 -Eztailpacking", has: "(?i)lzma"},
	{name: "DEFLATE", flags: "-zdeflate -C16384", has: "deflate"},
	{name: "Zstandard", flags: "-zzstd,1 -C65536 -Efragments", has: "zstd"},
	{name: "long prefixes", flags: "--xattr-prefix=" + longPrefix, has: "long xattr prefix: " + longPrefix},
	{name: "long prefixes in the packed inode", flags: "-zlz4 -Efragments --xattr-prefix=" + longPrefix, has: "long xattr prefix: " + longPrefix},
	{name: "48-bit mode", flags: "-E48bit,dot-omitted", has: "48-bit mode"},
	{name: "encoded extents", flags: "-zzstd,1 -C65536 -E48bit", has: "files: encoded extents"},
	{name: "metabox", flags: "-zlz4 -C8192 -m8192 -Efragments -x10000", has: "metabox content"},
	// Linux 6.18 loses the shared xattrs of a few inodes at the start of a metabox.
	{name: "metabox and shared xattrs", flags: "-zlz4 -C8192 -m8192 -Eforce-inode-extended", has: "metabox content", bySource: true},
	{name: "compressed directories", flags: "-zlz4 --zD=1 --MZ -Efragments", has: "fragments and dedupe"},
	{name: "partial references to DEFLATE", flags: "-zdeflate -C16384 -Ededupe", has: partial, long: true},
	{name: "partial references to MicroLZMA", flags: "-zlzma,0 -C16384 -Ededupe", has: partial, long: true},
	{name: "partial references to Zstandard", flags: "-zzstd,1 -C16384 -Ededupe", has: partial, long: true},
}

const mountableFilters = "x86,powerpc,arm,armthumb,sparc,arm64,riscv"

var squashfsRecipes = []recipe{
	{name: "gzip", flags: "-Xcompression-level 1", has: "(?i)gzip|zlib; indexed directories: [1-9]; (?i)export; [1-9]\\d* values out of line"},
	{name: "lzo", flags: "-comp lzo -Xalgorithm lzo1x_1 -b 4k", has: "lzo"},
	{name: "lz4", flags: "-comp lz4 -always-use-fragments", has: "lz4"},
	{name: "zstd", flags: "-comp zstd -Xcompression-level 1 -b 1m", has: "zstd"},
	{name: "lzma", flags: "-comp lzma", has: "lzma", bySource: true},
	{name: "xz", flags: "-comp xz -b 16k -Xbcj " + mountableFilters, has: "xz filter " + strings.ReplaceAll(mountableFilters, ",", "\\b; xz filter ")},
	{name: "xz for IA-64", flags: "-comp xz -b 16k -Xbcj ia64", has: "xz filter ia64", bySource: true},
	{name: "raw tables", flags: "-noI -noD -noF -noX", has: "flags: 0x0.[c-f]b"},
	{name: "absent tables", flags: "-comp lz4 -no-fragments -no-exports -no-xattrs", has: "fragment blocks: 0; !(?i)export; !xattr table"},
	{name: "offset", flags: "-comp lz4 -offset 4096", offset: 4096},
}

func TestImagesOfTheCTools(t *testing.T) {
	imagetest.RequireKernel(t)
	source, want := awkwardTree().Dir(t)
	for _, r := range erofsRecipes {
		t.Run("erofs/"+r.name, func(t *testing.T) {
			if r.long {
				imagetest.RequireLong(t)
			}
			image := filepath.Join(t.TempDir(), "image")
			imagetest.Run(t, "mkfs.erofs", append(strings.Fields(r.flags), "--quiet", image, source)...)
			r.check(t, image, want)
		})
	}
	for _, r := range squashfsRecipes {
		t.Run("squashfs/"+r.name, func(t *testing.T) {
			image := filepath.Join(t.TempDir(), "image")
			imagetest.Run(t, "mksquashfs", slices.Concat([]string{source, image, "-quiet", "-no-progress"}, strings.Fields(r.flags))...)
			r.check(t, image, want)
		})
	}
}

func (r recipe) check(t *testing.T, image string, source imagetest.Snapshot) {
	img, err := mkimg.Open(image, mkimg.OpenOptions{Offset: r.offset})
	must(t, err)
	defer img.Close()
	r.checkFeatures(t, img)

	report, err := verify.Image(t.Context(), img, verify.Options{Workers: 2})
	must(t, err)
	if report.ProblemCount > 0 || report.Entries != int64(len(source)) {
		t.Errorf("verify saw %d of %d entries, and found %v", report.Entries, len(source), report.Problems)
	}

	plan, err := extract.NewPlan(t.Context(), img, extract.Options{})
	must(t, err)
	dir := filepath.Join(imagetest.Tmpfs(t, "size=64m"), "out")
	result, err := plan.WriteDirectory(t.Context(), dir, 3)
	must(t, err)
	if len(result.Warnings) > 0 {
		t.Errorf("extract warned: %v", result.Warnings)
	}
	if r.bySource {
		isSquashFS := img.Format().Name == string(mkimg.SquashFS)
		if isSquashFS {
			source = withoutACLs(source) // mksquashfs drops an ACL and leaves the mode
		}
		imagetest.Check(t, dir, source, imagetest.Options{SquashFS: isSquashFS})
		return
	}
	shown := imagetest.Take(t, imagetest.Mount(t, image, fmt.Sprint("offset=", r.offset)))
	imagetest.Check(t, dir, shown, imagetest.Options{})
	checkLookups(t, img, shown)
}

func withoutACLs(source imagetest.Snapshot) imagetest.Snapshot {
	result := imagetest.Snapshot{}
	for path, e := range source {
		e.Xattrs = maps.Clone(e.Xattrs)
		maps.DeleteFunc(e.Xattrs, func(name, _ string) bool { return strings.HasPrefix(name, "system.") })
		result[path] = e
	}
	return result
}

// checkLookups finds by name what extract found by listing.
func checkLookups(t *testing.T, img *lookup.Image, shown imagetest.Snapshot) {
	for path, want := range shown {
		n, err := img.Lookup(path)
		must(t, err)
		if uint32(n.Mode) != want.Mode || n.Nlink != want.Nlink {
			t.Errorf("%q has mode %o and %d links, want %o and %d", path, n.Mode, n.Nlink, want.Mode, want.Nlink)
		}
		for _, name := range slices.AppendSeq([]string{"security.selinux", "user.absent"}, maps.Keys(want.Xattrs)) {
			value, found, err := n.Xattr(lookup.NewXattrKey(name))
			if wantValue, wantFound := want.Xattrs[name]; string(value) != wantValue || found != wantFound || err != nil {
				t.Errorf("%q: %s is %q, %v, %v; want %q, %v", path, name, value, found, err, wantValue, wantFound)
			}
		}
	}
}

func (r recipe) checkFeatures(t *testing.T, img *lookup.Image) {
	m, err := img.Backend().(interface {
		Survey(context.Context) (*layout.Map, error)
	}).Survey(t.Context())
	must(t, err)
	var text string
	for _, feature := range m.Features {
		text += feature.Name + "\n"
	}
	for _, fact := range m.Facts {
		text += fact.Name + ": " + fact.Value + "\n"
	}
	if hasPartialReference(t, img) {
		text += partial
	}
	for pattern := range strings.SplitSeq(r.has, "; ") {
		positive, negated := strings.CutPrefix(pattern, "!")
		if regexp.MustCompile(positive).MatchString(text) == negated {
			t.Errorf("the image does not match %q:\n%s", pattern, text)
		}
	}
}

func hasPartialReference(t *testing.T, img *lookup.Image) bool {
	lengths := map[int64]int64{}
	for step, err := range img.Root().Walk("/") {
		must(t, err)
		if step.Node.Mode.Type() != tree.Regular {
			continue
		}
		data, err := step.Node.Data()
		must(t, err)
		for e, err := range data.Extents(0) {
			must(t, err)
			if e.Kind != lookup.Encoded || e.Start != 0 {
				continue
			}
			if length, met := lengths[e.Block.Offset]; met && length != e.Length {
				return true
			}
			lengths[e.Block.Offset] = e.Length
		}
	}
	return false
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
