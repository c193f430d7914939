package buildtest

import (
	"context"
	"encoding/binary"
	"reflect"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/source"
)

// armCalls is code in which every fourth word calls one of a few functions.
func armCalls() (code []byte) {
	for i := range 8192 {
		word := uint32(0xe1a00000)
		if i%4 == 0 {
			word = 0xeb000000 | uint32(i*7919%13*600-i)&0xffffff
		}
		code = binary.LittleEndian.AppendUint32(code, word)
	}
	return code
}

func TestBuildAndSurveyAgreeOnWhatAnImageNeeds(t *testing.T) {
	const erofs, squashFS = mkimg.EROFS, mkimg.SquashFS
	onlyUsual := func(major, minor uint16) layout.Pages {
		return layout.Pages{MinPageSize: 4096, MaxPageSize: 4096, LargerPagesSince: linux(major, minor)}
	}
	anyPage, upTo128k := layout.Pages{MinPageSize: 4096}, layout.Pages{MinPageSize: 4096, MaxPageSize: 128 << 10}
	for name, row := range map[string]struct {
		options        mkimg.Options
		xattr          string
		kernel, config string
		pages          layout.Pages
	}{
		"raw":      {mkimg.Options{Format: erofs, Compression: "none"}, "", "5.4", "EROFS_FS", onlyUsual(6, 4)},
		"labelled": {mkimg.Options{Format: erofs, Compression: "none"}, "security.selinux", "5.4", "EROFS_FS EROFS_FS_XATTR EROFS_FS_SECURITY", onlyUsual(6, 4)},
		"lz4":      {mkimg.Options{Format: erofs, Kernel: linux(5, 4)}, "user.a", "5.4", "EROFS_FS EROFS_FS_ZIP EROFS_FS_XATTR", onlyUsual(6, 8)},
		"lzma":     {mkimg.Options{Format: erofs, Compression: "lzma:0"}, "", "6.1", "EROFS_FS EROFS_FS_ZIP EROFS_FS_ZIP_LZMA", onlyUsual(6, 8)},
		"zstd":     {mkimg.Options{Format: erofs, Compression: "zstd"}, "", "6.10", "EROFS_FS EROFS_FS_ZIP EROFS_FS_ZIP_ZSTD", anyPage},
		"small blocks": {mkimg.Options{Format: erofs, Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 512}},
			"", "6.4", "EROFS_FS", anyPage},
		"large blocks": {mkimg.Options{Format: erofs, Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 16 << 10}},
			"", "5.4", "EROFS_FS", layout.Pages{MinPageSize: 16 << 10, MaxPageSize: 16 << 10, LargerPagesSince: linux(6, 4)}},
		"composefs": {mkimg.Options{Format: mkimg.Composefs}, "", "5.15", "EROFS_FS OVERLAY_FS EROFS_FS_XATTR", onlyUsual(6, 4)},

		"raw SquashFS":          {mkimg.Options{Format: squashFS, Compression: "none"}, "user.a", "2.6.35", "SQUASHFS SQUASHFS_ZLIB SQUASHFS_XATTR", upTo128k},
		"xz, no filter unasked": {mkimg.Options{Format: squashFS, Compression: "xz:0"}, "", "2.6.38", "SQUASHFS SQUASHFS_XZ", upTo128k},
		"xz, the filter in use": {mkimg.Options{Format: squashFS, Compression: "xz:0", SquashFS: mkimg.SquashFSOptions{Filters: new(codec.FilterARM | codec.FilterRISCV), Offset: 100}},
			"", "2.6.38", "SQUASHFS SQUASHFS_XZ XZ_DEC_ARM", upTo128k},
	} {
		t.Run(name, func(t *testing.T) {
			entry := source.Entry{Path: "/code", Data: armCalls()}
			if row.xattr != "" {
				entry.Xattrs = map[string]string{row.xattr: "x"}
			}
			image, result := buildSource(t, row.options, source.Entries(entry))
			needs := result.Needs
			config := strings.ReplaceAll(strings.Join(needs.Config, " "), "CONFIG_", "")
			if needs.Kernel.String() != row.kernel || config != row.config || needs.Pages != row.pages {
				t.Errorf("it needs %+v", needs)
			}
			img := must(mkimg.Open(image, mkimg.OpenOptions{Offset: row.options.SquashFS.Offset}))
			defer img.Close()
			surveyor := img.Backend().(interface {
				Survey(context.Context) (*layout.Map, error)
			})
			if surveyed := must(surveyor.Survey(t.Context())).Needs(); !reflect.DeepEqual(surveyed, needs) {
				t.Errorf("the survey gives %+v, and the build %+v", surveyed, needs)
			}
		})
	}
}
