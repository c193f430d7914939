package erofs

import (
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// sketchImages returns the valid sketches, without a checksum that would hide any damage.
func sketchImages() (images [][]byte) {
	for _, name := range slices.Sorted(maps.Keys(validSketches)) {
		s := newSketch()
		validSketches[name](s)
		s.super.Compat &^= disk.CompatChecksum
		images = append(images, s.bytes())
	}
	// A metabox whose content is the inodes' own blocks, with a file that is reached through it.
	s := newSketch()
	validSketches["an inline pcluster"](s)
	withMetabox(func(f *sketchFile) { f.U, f.Size = 1, 3*sketchBlock })(s)
	s.editRoot = func(e []sketchEntry) [][]sketchEntry {
		e[2].Nid = disk.InMetabox | sketchBlock/disk.SlotSize
		return [][]sketchEntry{e}
	}
	s.super.Compat &^= disk.CompatChecksum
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

// damage applies edits of three bytes: a structure, an offset in it, and bits to flip. Most of an
// image is zeros and streams, where a change teaches nothing.
func damage(sound, edits []byte) []byte {
	image := slices.Clone(sound)
	starts := []int{disk.SuperblockOffset, sketchTables, sketchBlock, 2 * sketchBlock, 2 * sketchBlock, 3 * sketchBlock, 4 * sketchBlock, len(image) - sketchBlock}
	for ; len(edits) >= 3; edits = edits[3:] {
		image[starts[int(edits[0])%len(starts)]+int(edits[1])] ^= edits[2]
	}
	return image
}

func FuzzStructures(f *testing.F) {
	images := sketchImages()
	for i := range images {
		f.Add(uint8(i), []byte{3, 36, 2})
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		readEverything(t, damage(images[int(which)%len(images)], edits))
	})
}

func TestDamagedStructures(t *testing.T) {
	random, rounds := rand.New(rand.NewPCG(5, 6)), 100
	if os.Getenv("MKIMG_LONG") == "1" {
		rounds = 3000
	}
	for _, sound := range sketchImages() {
		if problems, _ := findings(t, sound); len(problems) > 0 {
			t.Fatal(problems)
		}
		for range rounds {
			var edits []byte
			for range 1 + random.IntN(3) {
				flips := []byte{0xFF, 1 << random.IntN(8), byte(random.Uint32())}
				edits = append(edits, byte(random.Uint32()), byte(random.IntN(16<<random.IntN(4))), flips[random.IntN(len(flips))])
			}
			readEverything(t, damage(sound, edits))
		}
	}
}
