package buildtest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/test/imagetest"
)

// A walk reads each block that holds an inode, so indexes must not spread the inodes over more.
func TestLongIndexesStayOutOfAWalk(t *testing.T) {
	const block, files = 4096, 1280
	tree := treeOf()
	for i := range files {
		data := fmt.Append(nil, i)
		if i%100 == 0 {
			data = slices.Concat(data, []byte(strings.Repeat("-", 3<<20+i*1000)))
		}
		tree.Files = append(tree.Files, regular(fmt.Sprintf("/%04d", i), data))
	}
	archive, want := tree.Tar(t)
	path, _ := build(t, mkimg.Options{NoDedupe: true}, archive)
	image := must(mkimg.Open(path, mkimg.OpenOptions{}))
	defer image.Close()
	walked, indexBytes := map[int64]bool{}, int64(0)
	for _, span := range must(image.Backend().(*erofs.Reader).Survey(t.Context())).Spans {
		switch span.Kind {
		case layout.Inodes:
			walked[span.Offset/block], walked[(span.Offset+span.Length-1)/block] = true, true
		case layout.Indexes:
			indexBytes += span.Length
		}
	}
	// A small file takes 64 bytes. The root and the packed inode may add a block each.
	if most := files*64/block + 2; len(walked) > most || indexBytes < 6*block {
		t.Errorf("inodes lie in %d blocks, want at most %d, beside %d bytes of indexes", len(walked), most, indexBytes)
	}
	judge(t, mkimg.EROFS, path, want)
}

// metaboxTree has few files, since fsck.erofs decodes a pcluster for each thing that it reads from one.
func metaboxTree() *imagetest.Tree {
	tree := treeOf(directory("/crowd"))
	for i := range 300 {
		xattrs := map[string]string{"security.selinux": fmt.Sprintf("u:object_r:t%d:s0\x00", i%9), "user.checksum." + strings.Repeat("long", 10): fmt.Sprint(i)}
		tree.Files = append(tree.Files, withXattrs(regular(fmt.Sprintf("/crowd/%x", noise(byte(i), 8+i/256)), fmt.Append(nil, i)), xattrs))
	}
	link := imagetest.File{Path: "/long", Entry: imagetest.Entry{Mode: imagetest.Symlink | 0o777, Target: strings.Repeat("t", 4095)}}
	dense := withXattrs(regular("/dense", nil), map[string]string{"user.a": string(noise(1, 60_000)), "user.b": string(noise(2, 60_000))})
	tree.Files = append(tree.Files, link, dense)
	for i := range 20 { // more than is compressed at once
		tree.Files = append(tree.Files, withXattrs(regular(fmt.Sprint("/wide", i), nil), map[string]string{"user.a": strings.Repeat("w", 60_000+i)}))
	}
	return tree
}

func TestMetaboxHoldsAllMetadata(t *testing.T) {
	const metabox, nameFilter = 0x100, 0x4
	archive, want := metaboxTree().Tar(t)
	for _, o := range []mkimg.Options{
		{}, {Compression: "lz4hc:1", NoFragments: true}, {Compression: "zstd:1", BlockSize: 4096},
	} {
		t.Run(o.Compression, func(t *testing.T) {
			t.Parallel()
			o.Kernel = linux(6, 17)
			path, _ := build(t, o, archive)
			if field(path, incompatField)&metabox == 0 || field(path, compatField)&nameFilter == 0 {
				t.Errorf("the flags are %#x and %#x", field(path, incompatField), field(path, compatField))
			}
			image := must(mkimg.Open(path, mkimg.OpenOptions{}))
			defer image.Close()
			for _, span := range must(image.Backend().(*erofs.Reader).Survey(t.Context())).Spans {
				if span.Kind == layout.Directories || span.Kind == layout.SharedXattrs || span.Kind == layout.InlineXattrs {
					t.Errorf("%v lie outside the metabox", span.Kind)
				}
			}
			const metaboxNidField = 1024 + 128
			box := must(image.Backend().Inode(lookup.ID(field(path, metaboxNidField))))
			extents, _, err := image.Backend().Extents(nil, box, lookup.Cursor{}, 0)
			for _, e := range must(extents, err) {
				if e.End()%4096 != 0 {
					t.Errorf("an extent of the metabox ends at %d, so Linux would read the next one twice", e.End())
				}
			}
			judge(t, mkimg.EROFS, path, want)
		})
	}
}

// fsck.erofs 1.9 extracts wrong data from inline tails in a metabox, and exits 0.
func TestFsckExtractsFromAnImageWithAMetabox(t *testing.T) {
	data := prose(1, 5000)
	archive, _ := treeOf(regular("/raw", data), regular("/small", data[:100])).Tar(t)
	image, _ := build(t, mkimg.Options{Kernel: linux(6, 17), CompressHints: hintsFile(t, "0 raw\n")}, archive)
	dir := filepath.Join(t.TempDir(), "out")
	imagetest.Run(t, "fsck.erofs", "--extract="+dir, image)
	for name, want := range map[string][]byte{"raw": data, "small": data[:100]} {
		if !slices.Equal(must(os.ReadFile(filepath.Join(dir, name))), want) {
			t.Errorf("%s differs", name)
		}
	}
}
