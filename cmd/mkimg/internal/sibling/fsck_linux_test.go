package sibling_test

import (
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestFsckEROFS(t *testing.T) {
	imagetest.RequireRoot(t)
	dir, _ := sample().Dir(t)
	image := t.TempDir() + "/image"
	imagetest.Run(t, "mkfs.erofs", "-zlz4", image, dir)
	whole, err := os.ReadFile(image)
	must(t, err)
	badSum := slices.Clone(whole)
	badSum[1024+64]++ // in the label
	must(t, errors.Join(
		os.WriteFile(image+".cut", whole[:len(whole)/2], 0o644), os.WriteFile(image+".sum", badSum, 0o644),
		os.WriteFile(image+".offset", slices.Concat(make([]byte, 4096), whole), 0o644),
	))
	for _, flags := range combinations("--xattrs|--no-xattrs", "--overwrite", "--force", "-d0|-a|-y",
		"--no-preserve|--no-preserve-owner|--no-preserve-perms|--preserve", "--path=/usr|--path=etc/motd|--path=/bin") {
		call{line: "fsck.erofs --extract=out " + flags + " " + image}.compare(t, sameFiles)
	}
	// The C tool prints this fault and exits with 0. Linux refuses the image.
	if got := (call{line: "fsck.erofs " + image + ".sum"}).run(t, true); got.status != 1 || !strings.Contains(got.stderr, "checksum") {
		t.Errorf("a wrong checksum: exit status %d, %q", got.status, got.stderr)
	}
	nid := strconv.Itoa(int(whole[1024+14]) | int(whole[1024+15])<<8) // the root's
	for _, c := range []call{
		{line: "IMG"}, {line: "--extract IMG"}, {line: "--extract --path=/usr IMG"}, {line: "--path=/absent IMG"},
		{line: "--extract IMG.cut"}, {line: "--extract=out IMG.cut"},
		{line: "--offset=4096 --extract=out IMG.offset"}, {line: "--extract=out --nid=" + nid + " IMG"},
		{line: squashfsOf(t, "-comp lz4")}, {line: "--overwrite IMG"}, {line: "--extract= IMG"}, {line: ""},
		{line: "--extract=out IMG", prepare: existing(t, "out/etc/")},
		{line: "--extract=out IMG", prepare: existing(t, "out/etc/motd")},
		{line: "--extract=out --overwrite IMG", prepare: existing(t, "out/etc/motd")},
		{line: "--extract=out --xattrs IMG", asUser: true},
	} {
		c.line = "fsck.erofs " + strings.ReplaceAll(c.line, "IMG", image)
		c.compare(t, sameFiles)
	}
}
