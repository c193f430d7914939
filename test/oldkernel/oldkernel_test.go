//go:build oldkernel && linux

// Package oldkernel is the two halves of scripts/old-kernel: one runs on the host, and one under
// the old kernel.
package oldkernel

import (
	"bytes"
	"encoding/gob"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var (
	folder = flag.String("folder", "", "where the images go; its subfolder root becomes the guest's")
	tree   = flag.String("tree", "", "the source; by default a seeded awkward tree")
)

// The guest has these as its disks, in order.
var images = []mkimg.Options{
	{Format: mkimg.EROFS},
	{Format: mkimg.EROFS, Kernel: kernel.Version{Major: 5, Minor: 4}},
	{Format: mkimg.EROFS, Compression: "none"},
	{Format: mkimg.EROFS, NoFragments: true, Compression: "lz4hc:1"},
	{Format: mkimg.SquashFS},
	{Format: mkimg.SquashFS, Kernel: kernel.Version{Major: 5, Minor: 4}, Compression: "xz:1"},
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestHost(t *testing.T) {
	dir := *tree
	if dir == "" {
		dir, _ = imagetest.Generate(1, imagetest.Shape{BlockSize: 256 << 10}).Dir(t)
		// An edited copy of a program shares clusters with it, whole and in part.
		program, err := os.ReadFile("/proc/self/exe")
		check(t, err)
		check(t, os.WriteFile(dir+"/program", program[:2<<20], 0o755))
		check(t, os.WriteFile(dir+"/program-edited", slices.Concat(program[77:900_000], program[950_000:1_900_000]), 0o755))
	}
	for i, options := range images {
		src := source.Directory(dir)
		_, err := mkimg.Build(t.Context(), filepath.Join(*folder, fmt.Sprintf("%d.image", i)), options, src)
		check(t, err)
		check(t, src.Close())
	}
	var want bytes.Buffer
	check(t, gob.NewEncoder(&want).Encode(imagetest.Take(t, dir)))
	check(t, os.WriteFile(filepath.Join(*folder, "root", "want"), want.Bytes(), 0o644))
}

func TestGuest(t *testing.T) {
	encoded, err := os.ReadFile("/want")
	check(t, err)
	var want imagetest.Snapshot
	check(t, gob.NewDecoder(bytes.NewReader(encoded)).Decode(&want))
	for i, o := range images {
		t.Run(fmt.Sprintf("%d-%s", i, o.Format), func(t *testing.T) {
			check(t, unix.Mount(fmt.Sprintf("/dev/vd%c", 'a'+i), "/mnt", string(o.Format), unix.MS_RDONLY, ""))
			defer func() { check(t, unix.Unmount("/mnt", 0)) }()
			imagetest.Check(t, "/mnt", want, imagetest.Options{SquashFS: o.Format == mkimg.SquashFS})
		})
	}
}
