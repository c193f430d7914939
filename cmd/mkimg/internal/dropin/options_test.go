package dropin

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/mtree"
)

// A mounted tree shows nothing of an image's layout, so these tests look at the options.

func TestEROFSOptions(t *testing.T) {
	linux5 := func(minor uint16) kernel.Version { return kernel.Version{Major: 5, Minor: minor} }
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
			o.Compression, o.BlockSize, o.Kernel, o.NoFragments, o.NoDedupe = "deflate:9", 4096, kernel.Version{}, false, false
		},
		"--chunk=8192":   func(o *mkimg.Options) { o.EROFS.ChunkSize, o.NoDedupe, o.Kernel = 8192, false, linux5(15) },
		"--tar=i -b4096": func(o *mkimg.Options) { o.EROFS.TarIndex, o.Kernel = true, kernel.Version{} },
		"-b512 -x0 -L x --sort path --workers=3": func(o *mkimg.Options) {
			o.EROFS.FSBlockSize, o.Kernel, o.XattrLayout = 512, kernel.Version{}, mkimg.XattrsShared
			o.Label, o.Order, o.Jobs = "x", mkimg.OrderPath, 3
		},
	} {
		want := mkimg.Options{
			Format: mkimg.EROFS, Compression: "none", NoFragments: true, NoDedupe: true, MarkWhiteouts: true,
			Kernel: linux5(4), UUID: new([16]byte), BuildTime: new(time.Unix(7, 0)),
		}
		change(&want)
		j, _, err := parseEROFS(split("-Uclear -T7 --mkfs-time "+line), Env{})
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if !reflect.DeepEqual(j.options, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", line, j.options, want)
		}
	}
}

func TestSquashFSOptions(t *testing.T) {
	for line, change := range map[string]func(*mkimg.Options, *mkimg.SquashFSOptions){
		"-mem 1G -no-recovery":              func(*mkimg.Options, *mkimg.SquashFSOptions) {},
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
		"-repro":        func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.BuildTime = nil },
		"-repro-time 7": func(o *mkimg.Options, _ *mkimg.SquashFSOptions) { o.Mtime = o.BuildTime },
	} {
		want := mkimg.Options{
			Format: mkimg.SquashFS, Compression: "gzip", BlockSize: 128 << 10, BuildTime: new(time.Unix(7, 0)),
			SquashFS: mkimg.SquashFSOptions{NoTailFragments: true},
		}
		change(&want, &want.SquashFS)
		j, err := parseSquashFS(split("dir image -mkfs-time 7 "+line), Env{})
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if !reflect.DeepEqual(j.options, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", line, j.options, want)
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
	j, err := parseSquashFS(split("dir image -sort sort -e b/3"), Env{})
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(j.findSources(), j.settleExcludes(), j.settleFiles(t.Context())); err != nil {
		t.Fatal(err)
	}
	if want := []string{"/b/2", "/c d", "/b/1", "/a"}; !slices.Equal(j.options.First, want) {
		t.Errorf("got %q, want %q", j.options.First, want)
	}
}

func TestRefusals(t *testing.T) {
	inScratch(t, map[string]string{"dir/f": "x", "old": "an image", "pseudo": "# first\r\na d 755 0 0\r\nb d 99 0 0\r\n"})
	for line, want := range map[string]string{
		"mkfs.erofs image":                                   "usage",
		"mkfs.erofs image dir dir":                           "several sources",
		"mkfs.erofs image dir/f":                             "not a directory",
		"mkfs.erofs image dir --aufs":                        "needs --tar",
		"mkfs.erofs image dir --fs-config-file f":            "--fs-config-file: mkimg does not support",
		"mkfs.erofs image dir --product-out=d":               "--product-out: mkimg does not support",
		"mkfs.erofs image dir --block-list-file f":           "--block-list-file: mkimg does not support",
		"mkfs.erofs image dir --compress-hints f":            "--compress-hints: mkimg does not support",
		"mkfs.erofs image dir -m4096":                        "-m: mkimg does not support",
		"mkfs.erofs image dir --all-rot":                     "--all-root",
		"mkfs.erofs image dir --quiet=1":                     "takes no value",
		"mkfs.erofs image dir -z":                            "-z needs a value",
		"mkfs.erofs image dir -zxz":                          `"xz" is none of`,
		"mkfs.erofs image dir -zlz4hc,13":                    "from 0 to 12",
		"mkfs.erofs image dir -zlzma,dictsize=4096":          "dictsize=",
		"mkfs.erofs image dir -zlz4:lzma":                    "one compressor",
		"mkfs.erofs image dir -E48bit":                       `"48bit"`,
		"mkfs.erofs image --tar=headerball":                  `"headerball" is not supported`,
		"mkfs.erofs image dir --force-uid=1":                 "only together",
		"mkfs.erofs image dir -T now":                        "not a number of seconds",
		"mkfs.erofs image dir --exclude-regex=(":             "missing closing )",
		"mksquashfs dir":                                     "usage",
		"mksquashfs dir old":                                 "cannot append",
		"mksquashfs nowhere image":                           "nowhere",
		"mksquashfs dir image -no-hardlinks":                 "-no-hardlinks: mkimg does not support",
		"mksquashfs dir image -noapend":                      "-noappend",
		"mksquashfs dir image -comp lzma":                    `"lzma" is not supported`,
		"mksquashfs dir image -Xbcj x86":                     "-Xbcj is not an option of gzip",
		"mksquashfs dir image -comp xz -Xbcj z80":            `"z80" is not supported`,
		"mksquashfs dir image -Xcompression-level 10":        "levels 1 to 9",
		"mksquashfs dir image -wildcards -e /f":              "cannot start with",
		"mksquashfs dir image -pf pseudo":                    `pseudo:3: "b d 99 0 0": "99" is not an octal mode`,
		"mksquashfs dir image -sort pseudo":                  "pseudo:2: ",
		"mksquashfs dir image -p 'a f 644 0 0 date'":         "runs no commands",
		"mksquashfs dir image -p 'a/b i 644 0 0 f'":          `no directory "/a"`,
		"mksquashfs dir image -p 'a x user.a=1'":             "no such path",
		"mksquashfs dir image -p 'a L b'":                    "no such pseudo file",
		"mksquashfs dir image -p 'a d 755 bin 0'":            "accounts are never read",
		"mksquashfs dir image -p 'a c 6 0 0 4096 0'":         "from 0 to 4095",
		"mksquashfs dir image -p 'a d 7 0 0' -p 'a d 6 0 0'": "defines the same path",
	} {
		args, tool := split(line), MkfsEROFS
		if args[0] == "mksquashfs" {
			tool = Mksquashfs
		}
		err := tool(t.Context(), args[1:], Env{Stdout: io.Discard})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
		if err := os.Remove("image"); err == nil {
			t.Errorf("%s left an image", line)
		}
	}
}

// FuzzPseudo wants a manifest's line from each definition that is accepted.
func FuzzPseudo(f *testing.F) {
	for line := range strings.Lines(lists["entries"] + lists["pseudo"]) {
		f.Add(strings.TrimSpace(line))
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := parseDefinition(listLine{text: text})
		if err != nil || strings.Contains(text, "\x00") || len(text) > 4000 {
			return
		}
		file, err := textfile.Decode("manifest", strings.NewReader(d.manifestLine()), mtree.MaxSize)
		if err != nil {
			t.Fatal(err)
		}
		if m, err := mtree.Parse(file); err != nil || len(m.Records) != 1 || m.Records[0].Path != d.path {
			t.Errorf("%q gives %+v, %v", d.manifestLine(), m, err)
		}
	})
}
