//go:build matrix && linux

package kernels

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/test/imagetest"
)

// Each kernel opens sealed images with the table line that the build gave, and reads them equal.
// With one byte of a file changed, it gives EIO.
func TestSealedImages(t *testing.T) {
	dir, _ := imagetest.Generate(3, imagetest.Shape{BlockSize: 8 << 10, Crowd: 20}).Dir(t)
	marked := make([]byte, 300_000) // noise, which is stored raw, so that only dm-verity can notice a change
	_, _ = rand.NewChaCha8([32]byte{}).Read(marked)
	must(t, os.WriteFile(filepath.Join(dir, "marked"), marked, 0o644))

	old := kernel.Version{Major: 5, Minor: 4}
	separate, appended := mkimg.VerityOptions{Placement: mkimg.VeritySeparate}, mkimg.VerityOptions{Placement: mkimg.VerityAppend}
	d := newDisk(t)
	var images []image
	for i, options := range []mkimg.Options{
		{Format: mkimg.EROFS, Verity: appended},
		{Format: mkimg.EROFS, Verity: separate, Kernel: old},
		{Format: mkimg.EROFS, Verity: appended, Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 512}},
		{Format: mkimg.SquashFS, Verity: separate},
		{Format: mkimg.SquashFS, Verity: mkimg.VerityOptions{Placement: mkimg.VerityAppend, Salt: []byte{}}, SquashFS: mkimg.SquashFSOptions{NoPadding: true}},
	} {
		path := filepath.Join(t.TempDir(), "image")
		result := build(t, path, options, dir)
		sound := task{Name: fmt.Sprint(i, ",", options.Format), Format: string(options.Format), Image: d.add(t, path), Table: result.VerityTable}
		if options.Verity.Placement == mkimg.VeritySeparate {
			sound.Tree = d.add(t, result.SideFiles[0])
		}

		content := readFile(t, path)
		at := bytes.Index(content, marked[100_000:100_008])
		if at < 0 {
			t.Fatal("the marked file is not stored raw")
		}
		content[at] ^= 1
		must(t, os.WriteFile(path, content, 0o600))
		changed := sound
		changed.Name, changed.Image, changed.GivesEIO = sound.Name+",changed", d.add(t, path), "/marked"
		images = append(images, image{sound, result.Needs}, image{changed, result.Needs})
	}
	readOnEachMachine(t, d, dir, images)
}
