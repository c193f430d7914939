package interop

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/mkimg/mkimg/test/imagetest"
)

// awkwardTree is imagetest's tree, with what it takes for the tools to use their rarer features.
func awkwardTree() *imagetest.Tree {
	tree := imagetest.Generate(3, imagetest.Shape{Crowd: 500})
	add := func(path string, data []byte) {
		tree.Files = append(tree.Files, imagetest.File{Path: path, Data: data, Entry: imagetest.Entry{
			Mode: imagetest.Regular | 0o644, Xattrs: map[string]string{longPrefix + "name": path},
		}})
	}
	text := tree.Files[slices.IndexFunc(tree.Files, func(f imagetest.File) bool { return f.Path == "/data/text" })].Data
	add("/data/text-start", slices.Concat(text[:100_000], []byte("goes another way"), text[300_000:350_000]))
	for _, name := range filters {
		add("/data/code-"+name, calls(name))
	}
	return tree
}

const longPrefix = "user.a.long.prefix."

var filters = []string{"x86", "powerpc", "ia64", "arm", "armthumb", "sparc", "arm64", "riscv"}

// calls returns machine code that calls a few functions from many places, so that it is much smaller
// after the processor's own xz filter than after any other.
func calls(processor string) (code []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	le, be := binary.LittleEndian, binary.BigEndian
	for len(code) < 16<<10 {
		distance := uint32(0x20000 + 0x100*random.IntN(4) - len(code))
		switch processor {
		case "x86":
			code = le.AppendUint32(append(code, 0xE8), distance-5)
		case "powerpc":
			code = be.AppendUint32(code, 0x48000001|distance)
		case "ia64": // a bundle of template 0x10, with a call in its last slot
			code = le.AppendUint64(le.AppendUint64(code, 0x10), 5<<60|uint64(distance>>4)<<36)
		case "arm":
			code = le.AppendUint32(code, 0xEB000000|(distance-8)>>2)
		case "armthumb":
			code = le.AppendUint32(code, 0xF800F000|(distance-4)>>12|(distance-4)>>1&0x7FF<<16)
		case "sparc":
			code = be.AppendUint32(code, 0x40000000|distance>>2)
		case "arm64":
			code = le.AppendUint32(code, 0x94000000|distance>>2)
		case "riscv":
			code = le.AppendUint32(code, 0xEF|distance&0xFF000|distance>>11&1<<20|distance>>1&0x3FF<<21)
		}
	}
	return code
}
