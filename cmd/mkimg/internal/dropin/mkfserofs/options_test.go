package mkfserofs

import (
	"cmp"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/kernel"
)

// A mounted tree shows nothing of an image's layout, so this looks at the options.
func TestEROFSOptions(t *testing.T) {
	linux5 := func(minor uint16) kernel.Version { return kernel.Version{Major: 5, Minor: minor} }
	linux6 := func(minor uint16) kernel.Version { return kernel.Version{Major: 6, Minor: minor} }
	for line, change := range map[string]func(*mkimg.Options){
		"-C65536 --mount-point=/x --ungzip": func(*mkimg.Options) {},
		"-zlz4":                             func(o *mkimg.Options) { o.Compression, o.BlockSize = "lz4", 4096 },
		"-z lz4hc,0 -C 12288": func(o *mkimg.Options) {
			o.Compression, o.BlockSize, o.Kernel = "lz4hc:9", 12288, linux5(13)
		},
		"-zlzma,level=109 -E legacy-compress,^inline_data": func(o *mkimg.Options) {
			o.Compression, o.BlockSize, o.Kernel = "lzma:109", 4096, linux5(16)
			o.EROFS = mkimg.EROFSOptions{FullIndexes: true, NoInlineData: true}
		},
		"-zlz4 -Eztailpacking,dedupe -E^dedupe": func(o *mkimg.Options) { o.Compression, o.BlockSize, o.Kernel = "lz4", 4096, linux5(17) },
		"-zlibdeflate,12 -Efragments,dedupe": func(o *mkimg.Options) {
			o.Compression, o.BlockSize, o.Kernel, o.NoFragments, o.NoDedupe = "deflate:9", 4096, linux6(6), false, false
		},
		"--chunk=8192":   func(o *mkimg.Options) { o.EROFS.ChunkSize, o.NoDedupe, o.Kernel = 8192, false, linux5(15) },
		"--tar=i -b4096": func(o *mkimg.Options) { o.EROFS.TarIndex, o.Kernel, o.MarkWhiteouts = true, linux6(4), false },
		"-b512 -x0 -L x --sort path --workers=3": func(o *mkimg.Options) {
			o.EROFS.FSBlockSize, o.Kernel, o.XattrLayout = 512, linux6(4), mkimg.XattrsShared
			o.Label, o.Order, o.Jobs = "x", mkimg.OrderPath, 3
		},
	} {
		want := mkimg.Options{
			Format: mkimg.EROFS, Compression: "none", NoFragments: true, NoDedupe: true, MarkWhiteouts: true,
			Kernel: linux5(4), UUID: new([16]byte), BuildTime: new(time.Unix(7, 0)),
		}
		change(&want)
		j := newJob(dropin.Env{})
		if err := cmp.Or(j.parse(strings.Fields("image dir -Uclear -T7 --mkfs-time "+line)), j.settle()); err != nil {
			t.Errorf("%s: %v", line, err)
		} else if !reflect.DeepEqual(j.Options, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", line, j.Options, want)
		}
	}
}
