package erofs

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/lookup"
)

// sketchImages returns the valid sketches, without a checksum that would hide any damage.
func sketchImages() (images [][]byte) {
	for _, name := range slices.Sorted(maps.Keys(validSketches)) {
		s := newSketch()
		validSketches[name](s)
		s.super.compat &^= compatChecksum
		images = append(images, s.bytes())
	}
	// A metabox whose content is the inodes' own blocks, with a file that is reached through it.
	s := newSketch()
	validSketches["an inline pcluster"](s)
	withMetabox(func(f *sketchFile) { f.u, f.size = 1, 3*sketchBlock })(s)
	s.editRoot = func(e []sketchEntry) [][]sketchEntry {
		e[2].nid = inMetabox | sketchBlock/slotSize
		return [][]sketchEntry{e}
	}
	s.super.compat &^= compatChecksum
	return append(images, s.bytes())
}

// readEverything may fail, but must not panic or hang. What passes the check must be readable.
func readEverything(t *testing.T, image []byte) {
	img, err := openBytes(image, 0)
	if err != nil {
		return
	}
	problems, _ := findings(t, image)
	note := func(err error) {
		if err != nil && len(problems) == 0 {
			t.Fatalf("the check passed, and then: %v", err)
		}
	}
	r := img.Backend().(*Reader)
	m, err := r.Survey(t.Context())
	if note(err); err == nil && m.Spans[len(m.Spans)-1].End() != int64(len(image)) {
		t.Fatalf("the spans are %v", m.Spans)
	}
	for step, err := range img.Root().Walk("/") {
		if note(err); err != nil {
			continue
		}
		n := step.Node
		_, err = r.Describe(n.Inode)
		note(err)
		_, _, err = n.Xattr(lookup.NewXattrKey("user.long.shared"))
		note(err)
		if data, err := n.Data(); err == nil && n.Size > 0 {
			for _, offset := range []int64{n.Size - 1, n.Size / 2, 0} {
				_, err = data.ReadAt(make([]byte, min(n.Size-offset, 10000)), offset)
				note(err)
			}
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, image := range sketchImages() {
		f.Add(image)
	}
	f.Fuzz(readEverything)
}

// Most of an image is zeros and streams, so damage is aimed at the structures.
func TestDamagedStructures(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, sound := range sketchImages() {
		if problems, _ := findings(t, sound); len(problems) > 0 {
			t.Fatal(problems)
		}
		for range 100 {
			image := slices.Clone(sound)
			for range 1 + random.IntN(3) {
				starts := []int{superblockOffset, sketchTables, sketchBlock, 2 * sketchBlock, 2 * sketchBlock, 3 * sketchBlock, len(image) - sketchBlock}
				at := starts[random.IntN(len(starts))] + random.IntN(16<<random.IntN(4))
				image[at] = []byte{0, 0xFF, image[at] ^ 1<<random.IntN(8), byte(random.Uint32())}[random.IntN(4)]
			}
			readEverything(t, image)
		}
	}
}
