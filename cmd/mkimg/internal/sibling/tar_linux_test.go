package sibling_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

// sameImages mounts both images. Ours may be 2% and two blocks larger.
func sameImages(t *testing.T, want, got outcome) {
	t.Helper()
	var sizes [2]int64
	var trees [2]imagetest.Snapshot
	var times [2]string
	for i, o := range []outcome{want, got} {
		image := o.dir + "/image"
		info, err := os.Stat(image)
		must(t, err)
		sizes[i], times[i] = info.Size(), string(imagetest.Run(t, "unsquashfs", "-mkfs-time", image))
		must(t, os.Truncate(image, info.Size()+4096)) // a loop device leaves out a last partial sector
		trees[i] = imagetest.Take(t, imagetest.Mount(t, image))
	}
	for path, e := range trees[0] {
		if e.Mode&0o170000 == imagetest.Directory { // tar2sqfs counts files as a directory's links
			e.Nlink = trees[1][path].Nlink
			trees[0][path] = e
		}
	}
	imagetest.Equal(t, trees[0], trees[1], imagetest.Options{})
	if sizes[1] > sizes[0]*102/100+2*4096 || sizes[0]%(64<<10) == 0 && sizes[1] != sizes[0] || times[0] != times[1] {
		t.Errorf("the sizes are %v and the times %q; the C tool's are first", sizes, times)
	}
}

// tarWithout returns the sample without members for some directories.
func tarWithout(t *testing.T, dirs ...string) []byte {
	tr := sample()
	tr.Files = slices.DeleteFunc(tr.Files, func(f imagetest.File) bool { return slices.Contains(dirs, f.Path) })
	return tr.TarBytes(t)
}

func TestTar2sqfs(t *testing.T) {
	imagetest.RequireKernel(t)
	archive := tarWithout(t, "/", "/usr/bin")
	for _, flags := range combinations(
		"-c gzip -X level=3|-c lz4 -X hc|-c zstd -X level=2|-X x86,dictsize=8K,level=1,lc=2",
		"-r usr|-r /usr/ -S|--root-becomes etc", "-b 4096|--block-size=1M", "-B 64K|--no-pad", "-d uid=7,gid=8,mode=0700,mtime=99",
		"-x", "-k", "-e", "-T", "-s", "-j1 -Q 5", "-E 'dev*' -E 'etc/e*'|-E '*/motd' -E etc",
	) {
		call{line: "tar2sqfs -q " + flags + " image", stdin: archive}.compare(t, sameImages)
	}
	foreign := sample()
	foreign.Files[1].Xattrs = map[string]string{"system.other": "x"}
	for _, c := range []call{
		{line: "--quiet --no-skip --force --exportable --compressor xz --block-size 1048576 image", stdin: tarWithout(t)},
		{line: "image -q -f -j1 -c gzip", stdin: archive, prepare: existing(t, "image")},
		{line: "-q image", stdin: archive, prepare: existing(t, "image")},
		{line: "-q image"},
		{line: "-q image", stdin: archive[:len(archive)/2+1]},
		{line: "-q image", stdin: foreign.TarBytes(t)},
		{line: "-q --no-skip image", stdin: foreign.TarBytes(t)},
	} {
		c.line = "tar2sqfs " + c.line
		c.compare(t, sameImages)
	}
}

func TestSqfstar(t *testing.T) {
	imagetest.RequireKernel(t)
	archive := tarWithout(t, "/", "/usr/bin")
	for _, flags := range combinations("-comp lz4|-comp zstd -Xcompression-level 1", "-b 4k", "-exports", "-no-tailends|-no-fragments", "-no-xattrs",
		"-all-root|-force-uid 3 -force-gid 4", "-root-uid 1 -root-gid 2 -root-mode 0700", "-default-mode 0711 -default-uid 5", "-no-hardlinks") {
		call{line: "sqfstar -quiet " + flags + " image", stdin: archive}.compare(t, sameImages)
	}
	for _, c := range []call{
		{line: "image 'etc/m*' '... null'", stdin: archive},
		{line: "-root-mode 700 -root-uid 1 -default-mode 711 image", stdin: archive},
		{line: "-default-mode 711 -default-uid 5 -root-mode 700 image", stdin: archive},
		{line: "-regex image 'etc/^m'", stdin: archive},
		{line: "-ignore-zeros image", stdin: slices.Concat(make([]byte, 1024), archive)},
		{line: "image", stdin: archive, prepare: existing(t, "image")},
		{line: "-force image", stdin: archive, prepare: existing(t, "image")},
		{line: "-noappend image", stdin: archive},
	} {
		c.line = "sqfstar -quiet " + c.line
		c.compare(t, sameImages)
	}
}

// sameMembers compares two archives, whatever their dialect and compression.
func sameMembers(t *testing.T, want, got outcome) {
	t.Helper()
	list := func(o outcome) (lines []string) {
		must(t, os.WriteFile(o.dir+"/archive", []byte(o.stdout), 0o644))
		r := tar.NewReader(bytes.NewReader(imagetest.Run(t, "bsdcat", o.dir+"/archive")))
		for {
			h, err := r.Next()
			if errors.Is(err, io.EOF) {
				return lines
			}
			must(t, err)
			data, err := io.ReadAll(r)
			must(t, err)
			maps.DeleteFunc(h.PAXRecords, func(key, _ string) bool { return h.Typeflag == tar.TypeLink || !strings.HasPrefix(key, "SCHILY.xattr") })
			lines = append(lines, fmt.Sprintln(h.Name, h.Typeflag, h.Linkname, h.Mode, h.Uid, h.Gid, h.ModTime, h.Devmajor, h.Devminor, h.PAXRecords,
				imagetest.Digest(data)))
		}
	}
	if a, b := list(want), list(got); !slices.Equal(a, b) || len(a) == 0 || want.stdout[0] != got.stdout[0] {
		t.Errorf("got\n%s\nwant\n%s", b, a)
	}
}

func TestSqfs2tar(t *testing.T) {
	image := squashfsOf(t, "-comp lz4")
	for _, flags := range combinations("-c gzip|-c zstd|-c xz", "-r .|--root-becomes a/b", "-X", "-L", "--no-skip") {
		call{line: "sqfs2tar " + flags + " " + image}.compare(t, sameMembers)
	}
	call{line: "sqfs2tar -k -d usr/bin " + image}.compare(t, sameMembers)
	call{line: "sqfs2tar -d absent " + image}.compare(t, sameMembers)
	// sqfs2tar 1.3.2 fails on these, so they are held to its help.
	for flags, want := range map[string]string{
		"-d usr/bin":          "ping ping6",
		"-d dev -r x":         "x/ x/initctl x/null",
		"-d usr/bin -d /dev/": "dev/ dev/initctl dev/null usr/ usr/bin/ usr/bin/ping usr/bin/ping6",
	} {
		got := call{line: "sqfs2tar " + flags + " " + image}.run(t, true)
		must(t, os.WriteFile(got.dir+"/archive", []byte(got.stdout), 0o644))
		if names := strings.Join(strings.Fields(string(imagetest.Run(t, "tar", "-tf", got.dir+"/archive"))), " "); names != want {
			t.Errorf("%s: got %q, want %q", flags, names, want)
		}
	}
}
