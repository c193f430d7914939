package buildtest

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

// editedCopies are files that have long runs in common with the first, at other offsets.
func editedCopies(seed uint64) []imagetest.File {
	random := rand.New(rand.NewPCG(seed, 0))
	original := slices.Concat(prose(seed, 1<<20), noise(1, 100_000), prose(seed+1, 500_000))
	files := []imagetest.File{regular("/0", original)}
	for i := range 6 {
		edited := slices.Concat(noise(byte(i), 1+random.IntN(9000)), files[random.IntN(len(files))].Data)
		for range 3 {
			edited = slices.Insert(edited, random.IntN(len(edited)), noise(byte(i+10), random.IntN(6000))...)
		}
		files = append(files, regular(fmt.Sprint("/", i+1), edited[:len(edited)-random.IntN(100_000)]))
	}
	other := prose(seed+2, 400_000)
	return append(files, regular("/within", slices.Concat(other, noise(2, 77), other, other[:300_000], noise(3, 5000), other)))
}

func TestShiftedRunsAreStoredOnce(t *testing.T) {
	for seed, o := range []mkimg.Options{
		{Compression: "lz4hc:1"},
		{Compression: "zstd:1", BlockSize: 16 << 10, NoFragments: true},
		{Compression: "deflate:1", BlockSize: 8 << 10},
		{Compression: "lzma:0", BlockSize: 32 << 10, Kernel: linux(6, 15)},
	} {
		t.Run(o.Compression, func(t *testing.T) {
			t.Parallel()
			tree := treeOf(editedCopies(uint64(seed))...)
			archive, want := tree.Tar(t)
			image, shared := build(t, o, archive)
			o.Serial = true
			if digestOf(build(t, o, archive)) != digestOf(image, nil) {
				t.Error("the workers differ from the serial reference")
			}
			o.NoDedupe = true
			if _, plain := build(t, o, archive); shared.ImageBytes > plain.ImageBytes*2/3 {
				t.Errorf("%d bytes with dedupe, and %d without", shared.ImageBytes, plain.ImageBytes)
			}
			tree.CheckRanges(t, judge(t, mkimg.EROFS, image, want), uint64(seed))
		})
	}
}

func TestANineGibibyteHoleTakesNoSpace(t *testing.T) {
	const hole = 9 << 30
	dir := t.TempDir()
	file := must(os.Create(filepath.Join(dir, "f")))
	defer file.Close()
	must(file.WriteAt([]byte("START"), 0))
	must(file.WriteAt([]byte("END"), hole))
	for _, o := range []mkimg.Options{{}, {Compression: "none"}, {Kernel: linux(6, 15)}, {Format: mkimg.SquashFS}} {
		t.Run(string(o.Format), func(t *testing.T) {
			image, result := build(t, o, dir)
			if result.ImageBytes >= 1<<20 {
				t.Errorf("the image has %d bytes", result.ImageBytes)
			}
			mounted := must(os.Open(filepath.Join(imagetest.Mount(t, image), "f")))
			defer mounted.Close()
			for offset, want := range map[int64]string{0: "START\x00", 1<<32 - 3: "\x00\x00\x00\x00\x00\x00", hole - 1: "\x00END"} {
				if got := must(io.ReadAll(io.NewSectionReader(mounted, offset, 6))); string(got) != want {
					t.Errorf("at %d: %q", offset, got)
				}
			}
		})
	}
}

// The tail of a larger file needs a full index to reach so far.
func TestFragmentsPastFourGibibytes(t *testing.T) {
	imagetest.RequireLong(t)
	const size, count = 200_000, 22_000
	dir, data := t.TempDir(), make([]byte, 4<<20+size)
	write := func(name string, length int) {
		file := must(os.Create(filepath.Join(dir, name)))
		defer file.Close()
		must(file.WriteAt([]byte(name), int64(length-len(name))))
	}
	for i := range count {
		write(fmt.Sprintf("%06d", i), size)
	}
	copy(data, prose(1, len(data)))
	if err := os.WriteFile(filepath.Join(dir, "with-a-tail"), data, 0o644); err != nil {
		t.Fatal(err)
	}
	want := imagetest.Take(t, dir)
	for _, o := range []mkimg.Options{{}, {Kernel: linux(6, 15)}} {
		image, _ := build(t, o, dir)
		imagetest.CheckImage(t, image, want)
	}
}
