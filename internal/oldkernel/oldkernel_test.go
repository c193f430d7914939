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
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/imagetest"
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
	{Format: mkimg.EROFS, NoFragments: true},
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
		dir, _ = imagetest.Generate(1, imagetest.Shape{BlockSize: 1 << 20}).Dir(t)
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
