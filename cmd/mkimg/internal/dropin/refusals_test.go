package dropin_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
)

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

func TestRefusals(t *testing.T) {
	inScratch(t, map[string]string{"dir/f": "x", "old": "an image", "pseudo": "# first\r\na d 755 0 0\r\nb d 99 0 0\r\n"})
	for line, want := range map[string]string{
		"mkfs.erofs image":                               "usage",
		"mkfs.erofs image dir dir":                       "several sources",
		"mkfs.erofs image dir/f":                         "not a directory",
		"mkfs.erofs image dir --aufs":                    "needs --tar",
		"mkfs.erofs image dir --fs-config-file f":        "--fs-config-file: mkimg does not support",
		"mkfs.erofs image dir --product-out=d":           "--product-out: mkimg does not support",
		"mkfs.erofs image dir --block-list-file f":       "--block-list-file: mkimg does not support",
		"mkfs.erofs image dir --compress-hints f":        "--compress-hints: mkimg does not support",
		"mkfs.erofs image dir -m4096":                    "-m: mkimg does not support",
		"mkfs.erofs image dir --all-rot":                 "--all-root",
		"mkfs.erofs image dir --quiet=1":                 "takes no value",
		"mkfs.erofs image dir -z":                        "-z needs a value",
		"mkfs.erofs image dir -zxz":                      `"xz" is none of`,
		"mkfs.erofs image dir -zlz4hc,13":                "from 0 to 12",
		"mkfs.erofs image dir -zlzma,dictsize=4096":      "dictsize=",
		"mkfs.erofs image dir -zlz4:lzma":                "one compressor",
		"mkfs.erofs image --tar=headerball":              `"headerball" is not supported`,
		"mkfs.erofs image dir -T now":                    "not a number of seconds",
		"mkfs.erofs image dir --exclude-regex=(":         "has no )",
		"mksquashfs dir":                                 "usage",
		"mksquashfs dir old":                             "cannot append",
		"mksquashfs nowhere image":                       "nowhere",
		"mksquashfs dir image -noapend":                  "-noappend",
		"mksquashfs dir image -comp lzma":                `"lzma" is not supported`,
		"mksquashfs dir image -Xbcj x86":                 "-Xbcj is not an option of gzip",
		"mksquashfs dir image -comp xz -Xbcj z80":        `"z80" is not supported`,
		"mksquashfs dir image -Xcompression-level 10":    "levels 1 to 9",
		"mksquashfs dir image -wildcards -e /f":          "cannot start with",
		"mksquashfs dir image -pf pseudo":                `pseudo:3: "b d 99 0 0": "99" is not an octal mode`,
		"mksquashfs dir image -sort pseudo":              "pseudo:2: ",
		"mksquashfs dir image -p 'a/b i 644 0 0 f'":      `no directory "a"`,
		"mksquashfs dir image -p 'a x user.a=1'":         "no such path",
		"mksquashfs dir image -p 'a L b'":                "no such pseudo file",
		"mksquashfs dir image -p 'a d 755 nosuchuser 0'": "nor a user",
		"mksquashfs dir image -p 'a c 6 0 0 4096 0'":     "from 0 to 4095",
	} {
		args, tool := split(line), mkfserofs.Run
		if args[0] == "mksquashfs" {
			tool = mksquashfs.Run
		}
		err := tool(t.Context(), args[1:], dropin.Env{Stdout: io.Discard})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
		if err := os.Remove("image"); err == nil {
			t.Errorf("%s left an image", line)
		}
	}
}
