package mksquashfs

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/codec"
)

// A mounted tree shows nothing of an image's layout, so this looks at the options.
func TestSquashFSOptions(t *testing.T) {
	for line, change := range map[string]func(*mkimg.Options, *mkimg.SquashFSOptions){
		"-mem 1G -no-recovery":              func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.Memory = 1 << 30 },
		"-Xcompression-level 19 -comp zstd": func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.Compression = "zstd:19" },
		"-comp lz4 -Xhc":                    func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.Compression = "lz4hc" },
		"-comp lzo -Xalgorithm lzo1x_1":     func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.Compression = "lzo:0" },
		"-comp xz": func(o *mkimg.Options, s *mkimg.SquashFSOptions) {
			o.Compression, s.Filters = "xz:6", new(codec.Filters)
		},
		"-comp xz -Xdict-size 37.5% -b 1Mbytes -Xbcj x86,arm -Xpreset 9 -Xe -Xlc 0 -Xlp 2": func(o *mkimg.Options, s *mkimg.SquashFSOptions) {
			o.Compression, o.BlockSize, s.Dictionary, s.Filters = "xz:109", 1<<20, 384<<10, new(codec.FilterX86|codec.FilterARM)
			s.Model = &codec.LiteralModel{LiteralPositionBits: 2, PositionBits: 2}
		},
		"-noI -noX -no-exports -nopad -tailends -o 1K -no-duplicates -processors 3": func(o *mkimg.Options, s *mkimg.SquashFSOptions) {
			*s = mkimg.SquashFSOptions{RawInodes: true, RawXattrs: true, NoExportTable: true, NoPadding: true, Offset: 1024}
			o.NoDedupe, o.Jobs = true, 3
		},
	} {
		want := mkimg.Options{
			Format: mkimg.SquashFS, Compression: "gzip", BlockSize: 128 << 10, BuildTime: new(time.Unix(7, 0)),
			SquashFS: mkimg.SquashFSOptions{NoTailFragments: true},
		}
		change(&want, &want.SquashFS)
		j := newJob(dropin.Env{})
		if err := cmp.Or(j.parse(strings.Fields("dir image -mkfs-time 7 "+line)), j.settleLayout(), j.settleTimes()); err != nil {
			t.Errorf("%s: %v", line, err)
		} else if !reflect.DeepEqual(j.Options, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", line, j.Options, want)
		}
	}
}

// inScratch makes the files in a new working directory.
func inScratch(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSortPriorities(t *testing.T) {
	inScratch(t, map[string]string{
		"dir/a": "", "dir/b/1": "", "dir/b/2": "", "dir/b/3": "", "dir/c d": "", "dir/last": "",
		"sort": "\ufeffb 5\r\n./dir/b/2 9\r\nc\\ d\t7\r\nlast -1",
	})
	j := newJob(dropin.Env{})
	if err := errors.Join(j.parse(strings.Fields("dir image -sort sort -e b/3")), j.findSources(), j.settleFilter(), j.settleOrder(t.Context())); err != nil {
		t.Fatal(err)
	}
	if want := []string{"/b/2", "/c d", "/b/1", "/a"}; !slices.Equal(j.Options.First, want) {
		t.Errorf("got %q, want %q", j.Options.First, want)
	}
}
