package sibling_test

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

func TestRefusals(t *testing.T) {
	image := squashfsOf(t, "-comp lz4")
	for line, want := range map[string]string{
		"unsquashfs -pf - IMG":              "-pf: mkimg does not support",
		"unsquashfs -ignore-errors IMG":     "-ignore-errors: mkimg does not support",
		"unsquashfs -ex a IMG":              `needs a ";"`,
		"unsquashfs -r IMG (":               `"("`,
		"fsck.erofs -p IMG":                 "-p: mkimg does not support",
		"fsck.erofs --no-sbcrc IMG":         "--no-sbcrc: mkimg does not support",
		"fsck.erofs IMG":                    "its format is squashfs",
		"tar2sqfs -c lzma image":            `"lzma" is not supported`,
		"tar2sqfs -c gzip -X huffman image": `"huffman"`,
		"tar2sqfs -r absent image":          `no directory "absent"`,
		"sqfs2tar -c bzip2 IMG":             `"bzip2" is not supported`,
		"sqfs2tar -r ../x IMG":              "cannot name a directory",
		"sqfstar -keep-as-directory image":  "-keep-as-directory",
	} {
		got := call{line: strings.ReplaceAll(line, "IMG", image)}.run(t, true)
		if left, _ := os.ReadDir(got.dir); got.status != 1 || !strings.Contains(got.stderr, want) || len(left) > 0 {
			t.Errorf("%s: exit status %d, %q, and %v is left; want %q", line, got.status, got.stderr, left, want)
		}
	}
}

func TestTheImageIsNeverReplacedByItsOwnFile(t *testing.T) {
	data, err := os.ReadFile(squashfsOf(t, "-comp lz4"))
	must(t, err)
	got := call{line: "unsquashfs -f -d . .hidden", prepare: func(dir string) { must(t, os.WriteFile(dir+"/.hidden", data, 0o644)) }}.run(t, true)
	after, err := os.ReadFile(got.dir + "/.hidden")
	if got.status != 1 || err != nil || !bytes.Equal(after, data) {
		t.Errorf("exit status %d, %q, %v", got.status, got.stderr, err)
	}
}
