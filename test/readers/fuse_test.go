package readers

import (
	"os"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

// checkThroughFUSE mounts the image with its format's FUSE program, and compares the whole tree.
func checkThroughFUSE(t *testing.T, image string, format mkimg.Format, want imagetest.Snapshot) {
	if _, err := os.Stat("/dev/fuse"); err != nil {
		imagetest.Missing(t, "/dev/fuse")
	}
	program := "erofsfuse"
	if format == mkimg.SquashFS {
		program = "squashfuse_ll"
	}
	dir := t.TempDir()
	imagetest.Run(t, program, image, dir) // returns once it is mounted
	defer imagetest.Run(t, "umount", "--lazy", dir)
	imagetest.Check(t, dir, want, imagetest.Options{SquashFS: format == mkimg.SquashFS})
}
