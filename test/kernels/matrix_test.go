//go:build matrix && linux

package kernels

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var (
	quick     = flag.Bool("quick", false, "try few layouts")
	givenTree = flag.String("tree", "", "the directory that the images in the arguments must equal")
)

// An image is a task whose fate depends on the kernel.
type image struct {
	task
	needs layout.Needs
}

func TestEveryLayout(t *testing.T) {
	dir := sampleTree(t)
	d, path := newDisk(t), filepath.Join(t.TempDir(), "image")
	var images []image
	built := map[[sha256.Size]byte]bool{}
	for _, v := range layouts(*quick) {
		result := build(t, path, v.options, dir)
		if target := v.options.Kernel; target != (kernel.Version{}) && !target.AtLeast(result.Kernel) {
			t.Errorf("%s needs Linux %v", v.name, result.Kernel)
		}
		if digest := sha256.Sum256(readFile(t, path)); !built[digest] {
			built[digest] = true
			images = append(images, image{task{Name: v.name, Format: string(result.Format), Image: d.add(t, path)}, result.Needs})
		}
	}
	readOnEachMachine(t, d, dir, images)
}

func TestGivenImages(t *testing.T) {
	if *givenTree == "" {
		t.Skip("needs -tree and images")
	}
	d := newDisk(t)
	var images []image
	for _, path := range flag.Args() {
		img, err := mkimg.Open(path, mkimg.OpenOptions{})
		must(t, err)
		m, err := img.Backend().(interface {
			Survey(context.Context) (*layout.Map, error)
		}).Survey(t.Context())
		must(t, err)
		images = append(images, image{task{Name: filepath.Base(path), Format: img.Format().Name, Image: d.add(t, path)}, m.Needs()})
		must(t, img.Close())
	}
	readOnEachMachine(t, d, *givenTree, images)
}

// readOnEachMachine holds what images say they need to the truth, both ways: a kernel that has it
// reads the tree, and one that lacks an option fails.
func readOnEachMachine(t *testing.T, d *disk, dir string, images []image) {
	want := imagetest.Take(t, dir)
	onEachMachine(t, func(t *testing.T, m machine) {
		var tasks []task
		unreadable := 0
		for _, img := range images {
			if img.needs.Kernel == (kernel.Version{}) || !m.version.AtLeast(img.needs.Kernel) {
				continue
			}
			img.Unreadable = len(m.lacks(img.needs)) > 0
			if img.Unreadable {
				unreadable++
			}
			tasks = append(tasks, img.task)
		}
		m.run(t, d, want, tasks)
		t.Logf("Linux %v: %d images as expected, %d refused for want of an option, %d left out as too new",
			m.version, len(tasks)-unreadable, unreadable, len(images)-len(tasks))
	})
}

func build(t *testing.T, path string, options mkimg.Options, dir string) *mkimg.Result {
	src := source.Directory(dir)
	defer src.Close()
	result, err := mkimg.Build(t.Context(), path, options, src)
	if err != nil {
		t.Fatalf("%s with %s for Linux %v: %v", options.Format, options.Compression, options.Kernel, err)
	}
	return result
}

// sampleTree is an awkward tree with code for each branch filter. It is small, since emulation is slow.
func sampleTree(t *testing.T) string {
	dir, _ := imagetest.Generate(1, imagetest.Shape{Crowd: 300}).Dir(t)
	program := readFile(t, "/proc/self/exe")[:1<<20]
	for name, content := range map[string][]byte{
		"program": program,
		// An edited copy shares clusters with it, whole and in part.
		"program-edited": slices.Concat(program[77:500_000], program[550_000:]),
		"program-arm":    calls(0xeb000000, 0xffffff, 2),
		"program-arm64":  calls(0x94000000, 0x3ffffff, 0),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o755))
	}
	return dir
}

// calls returns code in which every fourth word is a relative call to one of a few functions.
func calls(opcode, mask, ahead uint32) (code []byte) {
	const words, functions = 32 << 10, 60
	random := rand.New(rand.NewPCG(1, 2))
	for i := range uint32(words) {
		word := 0xe1a00000 | random.Uint32N(8)
		if i%4 == 0 {
			word = opcode | (random.Uint32N(functions)*(words/functions)-i-ahead)&mask
		}
		code = binary.LittleEndian.AppendUint32(code, word)
	}
	return code
}
