package squashfs_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/squashfs"
)

// readEverything may meet errors, but must neither panic nor hang.
func readEverything(t *testing.T, image []byte) {
	img, err := openBytes(image)
	if err != nil {
		return
	}
	reader, ok := img.Backend().(*squashfs.Reader)
	if !ok {
		return
	}
	_, err = verify.Image(t.Context(), img, verify.Options{Workers: 1, MaxBytes: 16 << 20})
	must(t, err)
	if m, err := reader.Survey(t.Context()); err == nil && m.Spans[len(m.Spans)-1].End() != int64(len(image)) {
		t.Fatalf("the map of %d bytes is %v", len(image), m.Spans)
	}
	key := lookup.NewXattrKey("user.second")
	for step, err := range img.Root().Walk("/") {
		if err != nil {
			continue
		}
		n := step.Node.Inode
		_, _ = reader.Describe(n)
		if n.HasXattrs {
			_, _ = reader.ScanXattrs(n, key)
		}
		if n.IsDir() {
			_ = reader.ReadDir(n, func(entry lookup.RawEntry) bool {
				if again, err := reader.EntryAt(n, entry.Position); err != nil || again.ID != entry.ID {
					t.Fatalf("%q is not at its position: %v", entry.Name, err)
				}
				return true
			})
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(sample(f))
	for _, compression := range []string{"none", "lz4", "gzip", "zstd", "xz", "lzo"} {
		label := map[string]string{"security.selinux": sharedValue, "user.second": sharedValue}
		f.Add(readFile(f, build(f, mkimg.Options{Compression: compression, SquashFS: squashOptions{NoPadding: true}}, source.Entries(
			source.Entry{Path: "/d/file", Data: text(1, 100), Xattrs: label},
			source.Entry{Path: "/hole", Data: make([]byte, 128<<10+1)},
			source.Entry{Path: "/link", HardLink: "/hole"},
		))))
	}
	f.Fuzz(readEverything)
}

func TestDamagedMetadata(t *testing.T) {
	sound, random := sample(t), rand.New(rand.NewPCG(1, 1))
	start, end := int(le.Uint64(sound[inodeTableAt:])), int(le.Uint64(sound[bytesUsedAt:]))
	for range 1000 {
		image := slices.Clone(sound)
		for range 1 + random.IntN(3) {
			at := [...]int{random.IntN(96), start + random.IntN(300), start + random.IntN(end-start), end - 1 - random.IntN(200)}[random.IntN(4)]
			image[at] = [...]byte{0, 0xff, 0x80, image[at] + 1, byte(random.Uint32())}[random.IntN(5)]
		}
		readEverything(t, image)
	}
}
