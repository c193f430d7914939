package imagetest

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Shape says how big a generated tree is.
type Shape struct {
	// BlockSize is the block whose edges the sizes of files meet, besides 4 KiB; by default 64 KiB.
	// The tree holds about 1 MB and 25 blocks of data.
	BlockSize int
	// Crowd is the number of entries in the largest directory, by default 2000.
	Crowd int
}

// Generate returns an awkward tree that both formats can hold, apart from what Options.SquashFS
// allows for. Equal arguments give equal trees.
func Generate(seed uint64, shape Shape) *Tree {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	g.directory("/")
	g.sizes(cmp.Or(shape.BlockSize, 64<<10))
	g.specials()
	g.names()
	g.crowd(cmp.Or(shape.Crowd, 2000))
	g.links()
	return &Tree{g.files}
}

type generator struct {
	*rand.Rand
	files []File
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// add appends a file with random metadata. The result is valid until the next call.
func (g *generator) add(path string, kind uint32) *File {
	e := Entry{Mode: kind | pick[uint32](g, 0o644, 0o644, 0o755, 0o600, 0o4755, 0o2755, 0o1777, 0), Sec: 1_700_000_000}
	if kind == Symlink {
		e.Mode = kind | 0o777
	}
	if g.IntN(3) == 0 {
		ids := []uint32{0, 1000, 65535, 65536, 1 << 21, math.MaxInt32}
		if math.MaxInt > math.MaxInt32 { // archive/tar keeps ids in an int
			ids[len(ids)-1] = math.MaxUint32 - 1
		}
		e.UID, e.GID = pick(g, ids...), pick(g, ids...)
	}
	if g.IntN(3) == 0 {
		e.Sec, e.Nsec = pick(g, 0, 1, math.MaxInt32, g.Int64N(math.MaxInt32)), pick(g, 0, 1, 999_999_999, g.Int64N(1e9))
	}
	g.xattrs(&e)
	g.files = append(g.files, File{Path: path, Entry: e})
	return &g.files[len(g.files)-1]
}

func (g *generator) directory(path string) { g.add(path, Directory) }

func (g *generator) file(path string, data []byte) { g.add(path, Regular).Data = data }

func (g *generator) sizes(block int) {
	g.directory("/sizes")
	edges := []int{1, pageSize, 2 * pageSize, block, 2 * block}
	slices.Sort(edges)
	for _, edge := range slices.Compact(edges) {
		for size := edge - 1; size <= edge+1; size++ {
			g.file(fmt.Sprint("/sizes/", size), g.data(size))
		}
	}
	for i := range 40 {
		g.file(fmt.Sprint("/sizes/small-", i), g.data(g.IntN(1<<(4+g.IntN(12)))))
	}

	g.directory("/data")
	large := g.mixed(3*block + g.IntN(block))
	g.file("/data/mixed", large)
	g.file("/data/noise", g.noise(block+g.IntN(block)))
	g.file("/data/text", g.text(max(2*block, 600<<10)+g.IntN(block)))
	g.file("/data/zeros", make([]byte, 2*block+g.IntN(2)))
	g.file("/data/copy", large)
	g.file("/data/same-start", append(slices.Clone(large[:block]), g.text(100)...))
	g.file("/data/same-tail", append(g.text(block), large[3*block:]...))

	for i, islands := range [][]int{{}, {0}, {2}, {1, 4}} {
		step := max(block, 2*pageSize)
		data := make([]byte, 4*step+g.IntN(step))
		for _, island := range islands {
			copy(data[island*step:], g.data(1+g.IntN(step)))
		}
		file := g.add(fmt.Sprint("/data/holes-", i), Regular)
		file.Data, file.Sparse = data, true
	}
}

func (g *generator) specials() {
	g.directory("/special")
	g.directory("/special/empty")
	g.add("/special/fifo", FIFO)
	g.add("/special/socket", Socket)
	for i, numbers := range [][2]uint32{{1, 3}, {255, 256}, {259, 65536}, {4095, 1<<20 - 1}} {
		device := g.add(fmt.Sprint("/special/device-", i), [...]uint32{CharDevice, BlockDevice}[i%2])
		device.Major, device.Minor = numbers[0], numbers[1]
	}
	for _, length := range []int{1, 59, 60, 100, 101, 256, 1000 + g.IntN(3000), 4095} {
		g.add(fmt.Sprint("/special/symlink-", length), Symlink).Target = strings.Repeat("t/", length)[:length]
	}
	g.add("/special/symlink", Symlink).Target = "../../data//mixed/"
	g.add("/special/absolute", Symlink).Target = "/data/mixed"

	capable := g.add("/special/ping", Regular)
	capable.Data, capable.Xattrs[capabilityName] = g.text(3000), netRawCapability
	g.addACLs(&g.add("/special/acl", Regular).Entry)
	g.addACLs(&g.add("/special/acl-dir", Directory).Entry)
}

func (g *generator) names() {
	g.directory("/names")
	for _, name := range []string{
		"!a", "+a", "-a", ".a", "...", "a", "a.", "a-", "aa", "A", " ", "a b", `back\slash`, "new\nline", "\x01", "\x7f",
		"\xff\xfe", "\x80", "é", "日本語", strings.Repeat("n", 100), strings.Repeat("n", 254), strings.Repeat("n", 255),
	} {
		g.file("/names/"+name, g.data(g.IntN(50)))
	}
	path := "/names/deep"
	for range 20 {
		g.directory(path)
		path += "/" + strings.Repeat("d", 1+g.IntN(20))
	}
	g.file(path, g.text(10))
}

func (g *generator) crowd(count int) {
	g.directory("/crowd")
	common := g.text(200)
	for i := range count {
		path := fmt.Sprintf("/crowd/%s%x", strings.Repeat(string(rune('a'+g.IntN(26))), g.IntN(1<<g.IntN(7)))+"-", i)
		switch g.IntN(20) {
		case 0:
			g.directory(path)
		case 1:
			g.add(path, Symlink).Target = fmt.Sprint("target-", i)
		case 2:
			g.file(path, common)
		default:
			g.file(path, g.data(g.IntN(1<<g.IntN(10))))
		}
	}
}

func (g *generator) links() {
	g.directory("/links")
	for i, target := range []string{"/data/mixed", "/data/mixed", "/sizes/0", "/special/symlink", "/special/fifo", "/special/ping"} {
		dir := pick(g, "/links/", "/names/", "/")
		g.files = append(g.files, File{Path: fmt.Sprint(dir, "link-", i), LinkTo: target})
	}
}
