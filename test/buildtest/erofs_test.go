package buildtest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestAWrongFilterWordHidesTheLabel(t *testing.T) {
	const label = "system_u:object_r:etc_t:s0\x00"
	// Data and many files keep the inodes out of the block that has a checksum.
	files := []imagetest.File{withXattrs(regular("/f", noise(1, 8192)), map[string]string{"security.selinux": label})}
	for i := range 128 {
		files = append(files, regular(fmt.Sprint("/empty", i), nil))
	}
	archive, want := treeOf(files...).Tar(t)
	image, _ := build(t, mkimg.Options{XattrLayout: mkimg.XattrsInline}, archive)
	data := must(os.ReadFile(image))
	word := data[bytes.Index(data, []byte("selinux"+label))-4-12:]
	if got := binary.LittleEndian.Uint32(word); got != 0xFFFFF7FF || field(image, compatField)&0x4 == 0 {
		t.Fatalf("the filter word is %#x and the compat flags %#x", got, field(image, compatField))
	}
	judge(t, mkimg.EROFS, image, want)

	binary.LittleEndian.PutUint32(word, uint32(bloom.Empty.With(bloom.ProposalKeyOf(6, "selinux", bloom.ProposalHashes))))
	wrong := filepath.Join(t.TempDir(), "wrong")
	if err := os.WriteFile(wrong, data, 0o644); err != nil {
		t.Fatal(err)
	}
	got := imagetest.Take(t, imagetest.Mount(t, wrong))
	if value := got["/f"].Xattrs["security.selinux"]; value != imagetest.Hidden || len(imagetest.Diff(want, got, imagetest.Options{})) == 0 {
		t.Errorf("with the proposal's word the kernel gives %q", value)
	}
}

func TestKernelPicksTheFeatures(t *testing.T) {
	var files []imagetest.File
	for i := range 1000 {
		files = append(files, withXattrs(regular(fmt.Sprint("/f", i), prose(uint64(i), i)), map[string]string{"user.checksum.sha256": fmt.Sprint(i)}))
	}
	sparse := regular("/sparse", append(make([]byte, 40<<20), 1))
	archive, want := treeOf(append(files, regular("/text", prose(1, 300_000)), sparse)...).Tar(t)
	for _, c := range []struct {
		options  mkimg.Options
		incompat uint32
		oldest   string
	}{
		{mkimg.Options{Kernel: linux(5, 4)}, 0x01, "5.4"},
		{mkimg.Options{Kernel: linux(5, 13)}, 0x03, "5.13"},
		{mkimg.Options{Kernel: linux(5, 15)}, 0x07, "5.15"},
		{mkimg.Options{Kernel: linux(6, 0)}, 0x17, "5.17"},
		{mkimg.Options{}, 0x27, "6.1"},
		{mkimg.Options{Kernel: linux(6, 4)}, 0x67, "6.4"},
		{mkimg.Options{Compression: "zstd"}, 0x67, "6.10"},
		{mkimg.Options{Kernel: linux(6, 16)}, 0xE3, "6.15"},
		{mkimg.Options{Kernel: linux(6, 18)}, 0x1E3, "6.17"},
		{mkimg.Options{Compression: "none", Kernel: linux(5, 4)}, 0, "5.4"},
		{mkimg.Options{Compression: "none", Kernel: linux(6, 4)}, 0x44, "6.4"},
	} {
		t.Run(c.oldest, func(t *testing.T) {
			image, result := build(t, c.options, archive)
			if got := field(image, incompatField); got != c.incompat || result.Kernel.String() != c.oldest {
				t.Errorf("incompat flags %#x for Linux %v, want %#x", got, result.Kernel, c.incompat)
			}
			judge(t, mkimg.EROFS, image, want)
		})
	}
}

// The kernel's buffers only grow, so a mount does not show a record that is too small. The codecs'
// own tests hold their streams to these windows.
func TestConfigRecords(t *testing.T) {
	archive, _ := treeOf(regular("/f", prose(1, 50_000))).Tar(t)
	for _, c := range []struct {
		options mkimg.Options
		want    string
	}{
		{mkimg.Options{}, "0e00ffff1000"},
		{mkimg.Options{BlockSize: 1 << 20}, "0e00ffff0001"},
		{mkimg.Options{Kernel: linux(6, 15)}, "0e00ffff1100"},
		{mkimg.Options{Kernel: linux(6, 15), BlockSize: 1 << 20}, "0e00ffff0001"},
		{mkimg.Options{Compression: "lzma", BlockSize: 4096}, "0e0000800000"},
		{mkimg.Options{Compression: "lzma", BlockSize: 12 << 10}, "0e0000000200"},
		{mkimg.Options{Compression: "lzma", BlockSize: 1 << 20}, "0e0000008000"},
		{mkimg.Options{Compression: "deflate", BlockSize: 4096}, "06000f000000"},
		{mkimg.Options{Compression: "zstd", BlockSize: 4096}, "060000050000"},
		{mkimg.Options{Compression: "zstd", BlockSize: 1 << 20}, "0600000a0000"},
	} {
		image, _ := build(t, c.options, archive)
		if got := fmt.Sprintf("%x", must(os.ReadFile(image))[configRecord:][:6]); got != c.want {
			t.Errorf("%s at %d: the record starts %s, want %s", c.options.Compression, c.options.BlockSize, got, c.want)
		}
	}
}

func TestInodesAtEveryPlaceInABlock(t *testing.T) {
	var files []imagetest.File
	for length := 1; length < 4096; length++ {
		link := imagetest.File{Path: fmt.Sprint("/link", length)}
		link.Mode, link.Target = imagetest.Symlink|0o777, strings.Repeat("t", length)
		xattrs := map[string]string{"trusted.x": strings.Repeat("v", length)}
		files = append(files, link, withXattrs(regular(fmt.Sprint("/file", length), prose(uint64(length), length*7%9000)), xattrs))
		if length%16 == 0 {
			link.Path += "x"
			files = append(files, withXattrs(link, xattrs), withXattrs(directory(fmt.Sprint("/dir", length)), xattrs))
		}
	}
	archive, want := treeOf(files...).Tar(t)
	for _, o := range []mkimg.Options{{Compression: "none"}, {NoFragments: true}} {
		o.XattrLayout = mkimg.XattrsInline
		image, _ := build(t, o, archive)
		judge(t, mkimg.EROFS, image, want)
	}
}

func TestXattrsAtTheFormatsLimits(t *testing.T) {
	many, large := map[string]string{}, map[string]string{}
	for i := range 300 {
		many[fmt.Sprint("user.name", i)] = fmt.Sprint("a value that is worth sharing ", i)
	}
	for i := range 5 {
		large[fmt.Sprint("user.large", i)] = string(noise(byte(i), 60_000))
	}
	longest := map[string]string{"user." + strings.Repeat("n", 250): string(noise(9, 65535)), "user.empty": ""}
	archive, want := treeOf(
		withXattrs(regular("/a", nil), many), withXattrs(regular("/b", nil), many),
		withXattrs(regular("/large", []byte("x")), large), withXattrs(regular("/longest", nil), longest)).Tar(t)
	image, _ := build(t, mkimg.Options{}, archive)

	for path, c := range map[string]struct {
		layout mkimg.XattrLayout
		xattrs map[string]string
	}{
		"/area":  {mkimg.XattrsInline, large},
		"/value": {mkimg.XattrsAuto, map[string]string{"user.v": strings.Repeat("v", 65536)}},
		"/name":  {mkimg.XattrsAuto, map[string]string{"user." + strings.Repeat("n", 251): "v"}},
	} {
		refused := filepath.Join(t.TempDir(), "refused")
		archive := treeOf(withXattrs(regular(path, nil), c.xattrs)).TarBytes(t)
		_, err := mkimg.Build(t.Context(), refused, mkimg.Options{XattrLayout: c.layout}, piped(archive))
		if _, statErr := os.Stat(refused); err == nil || !strings.Contains(err.Error(), path) || !errors.Is(statErr, os.ErrNotExist) {
			t.Errorf("%s: got %v, and %v for the image", path, err, statErr)
		}
	}
	judge(t, mkimg.EROFS, image, want)
}

func TestTarIndexReadsFromTheAppendedArchive(t *testing.T) {
	tree := imagetest.Generate(5, imagetest.Shape{})
	for i := range tree.Files {
		tree.Files[i].Sparse = false
	}
	archive, want := tree.Tar(t)
	index, _ := build(t, mkimg.Options{Compression: "none", EROFS: mkimg.EROFSOptions{TarIndex: true}}, archive)
	if err := os.WriteFile(index, slices.Concat(must(os.ReadFile(index)), must(os.ReadFile(archive))), 0o644); err != nil {
		t.Fatal(err)
	}
	imagetest.CheckImage(t, index, want)
}

func TestLittleMetadataSharesTheFirstBlock(t *testing.T) {
	const block = 4096
	for name, o := range map[string]mkimg.Options{
		"plain": {Compression: "none"}, "compressed": {}, "byte-packed": {Kernel: linux(6, 15)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			label := map[string]string{"security.selinux": "system_u:object_r:etc_t:s0\x00"}
			tree, sizes := treeOf(withXattrs(regular("/data", noise(1, 100*block)), label)), []int64{}
			// The steps lead from far inside the first block to past its end.
			for _, empty := range []int{0, 20, 20, 2, 2, 2, 2, 2, 2, 2, 20} {
				for range empty {
					tree.Files = append(tree.Files, withXattrs(regular(fmt.Sprint("/", len(tree.Files)), nil), label))
				}
				archive, want := tree.Tar(t)
				image, result := build(t, o, archive)
				judge(t, mkimg.EROFS, image, want)
				sizes = append(sizes, result.ImageBytes/block)
			}
			if sizes[0] != 101 || sizes[len(sizes)-1] <= 101 {
				t.Errorf("100 blocks of data give images of %d blocks", sizes)
			}
		})
	}
}
