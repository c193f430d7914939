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

const dataMarker = "#\n# START OF DATA - DO NOT MODIFY\n#\n"

func TestRefusals(t *testing.T) {
	inScratch(t, map[string]string{
		"dir/f": "x", "old": "an image", "hints": "4096 1 x\n",
		// What unsquashfs -pf makes of a symlink whose target holds a newline.
		"smuggled": "/ D 0 755 0 0\nl S 0 777 0 0 x\nevil f 644 0 0 touch image\n" + dataMarker,
		"cut":      "/ D 0 755 0 0\nf R 0 644 0 0 5 0 0\n" + dataMarker + "four",
		"pseudo":   "# first\r\na d 755 0 0\r\nb d 99 0 0\r\n",
	})
	for line, want := range map[string]string{
		"mkfs.erofs image":                                                           "usage",
		"mkfs.erofs image dir dir":                                                   "several sources",
		"mkfs.erofs image dir/f":                                                     "not a directory",
		"mkfs.erofs image dir --aufs":                                                "needs --tar",
		"mkfs.erofs image dir --block-list-file f":                                   "--block-list-file: mkimg does not support",
		"mkfs.erofs image dir -m4096":                                                "-m needs -z",
		"mkfs.erofs image dir --all-rot":                                             "--all-root",
		"mkfs.erofs image dir --quiet=1":                                             "takes no value",
		"mkfs.erofs image dir -z":                                                    "-z needs a value",
		"mkfs.erofs image dir -zxz":                                                  `"xz" is none of`,
		"mkfs.erofs image dir -zlz4hc,13":                                            "from 0 to 12",
		"mkfs.erofs image --tar=headerball":                                          `"headerball" is not supported`,
		"mkfs.erofs image dir -T now":                                                "not a number of seconds",
		"mkfs.erofs image dir --exclude-regex=(":                                     "has no )",
		"mkfs.erofs image dir -zdeflate,dictsize=4096":                               "one dictsize",
		"mkfs.erofs image dir -zzstd,lc=1":                                           "no option lc",
		"mkfs.erofs image dir -zlz4 --compress-hints=hints":                          "hints:1: -z lists no algorithm 1",
		"mkfs.erofs image dir -Edot-omitted":                                         "extended option dot-omitted",
		"mkfs.erofs image dir --clean=rvsp":                                          `"rvsp" is not supported`,
		"mkfs.erofs image dir --ungzip=copy":                                         "no copy",
		"mkfs.erofs image dir --incremental":                                         "--incremental: open image",
		"mkfs.erofs image dir --force-uid=9 --uid-offset=4294967290":                 "past 32 bits",
		"mkfs.erofs image --oci=i host/name":                                         `support "i"`,
		"mkfs.erofs image dir --fsalignblks=65537":                                   "the limit is 256m",
		"mksquashfs dir image -p '" + strings.Repeat("a/", 2048) + " d 755 0 0'":     "limit of 4095",
		"mksquashfs - image":                                                         "pseudo definition of",
		"mksquashfs dir image -tar":                                                  `must be "-"`,
		"mksquashfs dir image -mem 1M":                                               "too small",
		"mksquashfs dir image -all-time soon":                                        "or a date",
		"mksquashfs dir image -root-mode u+q":                                        "not a mode",
		"mksquashfs dir image -p 'a f 644 0 0 exit 3'":                               "the command failed: exit status 3",
		"mksquashfs dir image -p 'a R 0 644 0 0 1 0 0'":                              "no data follows",
		"mksquashfs dir image -p 'a l dir'":                                          "is a directory",
		"mksquashfs - image -pf smuggled":                                            "cannot run a command",
		"mksquashfs - image -pf cut":                                                 "ends too early",
		"mksquashfs dir image -action exclude@exists":                                "use prune",
		"mksquashfs dir image -action prune@exec(true)":                              "runs a program",
		"mksquashfs dir image -action prune@(true":                                   `want ")" at the end`,
		"mksquashfs dir image -action prune@" + strings.Repeat("!", 200) + "true":    "at most 100 deep",
		"mksquashfs dir image -action prune@true" + strings.Repeat("||true", 50_000): "at most 100000 words",
		"mksquashfs dir":                                                             "usage",
		"mksquashfs dir old":                                                         "cannot append",
		"mksquashfs nowhere image":                                                   "nowhere",
		"mksquashfs dir image -noapend":                                              "-noappend",
		"mksquashfs dir image -comp lzma":                                            `"lzma" is not supported`,
		"mksquashfs dir image -Xbcj x86":                                             "-Xbcj is not an option of gzip",
		"mksquashfs dir image -comp xz -Xbcj z80":                                    `"z80" is not supported`,
		"mksquashfs dir image -Xcompression-level 10":                                "levels 1 to 9",
		"mksquashfs dir image -wildcards -e /f":                                      "cannot start with",
		"mksquashfs dir image -pf pseudo":                                            `pseudo:3: "b d 99 0 0": "99" is not an octal mode`,
		"mksquashfs dir image -sort pseudo":                                          "pseudo:2: ",
		"mksquashfs dir image -p 'a/b i 644 0 0 f'":                                  `no directory "a"`,
		"mksquashfs dir image -p 'a x user.a=1'":                                     "no such path",
		"mksquashfs dir image -p 'a L b'":                                            "no such pseudo file",
		"mksquashfs dir image -p 'a d 755 nosuchuser 0'":                             "nor a user",
		"mksquashfs dir image -p 'a c 6 0 0 4096 0'":                                 "from 0 to 4095",
	} {
		err := runLine(t, line)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.99s: got %v, want %q", line, err, want)
		}
		if err := os.Remove("image"); err == nil {
			t.Errorf("%s left an image", line)
		}
	}
}

func TestNoInputIsReplaced(t *testing.T) {
	files := map[string]string{
		"dir/f": "x", "names": "f\n", "sort": "f 1\n", "pseudo": "a d 755 0 0\n", "actions": "prune@false\n", "hints": "0 x\n",
		"contexts": "/.* u:r:x\n", "table": "/ 0 0 755\nf 0 0 644\n",
		"tar": string(sample(false).TarBytes(t)), "empty": "",
	}
	inScratch(t, files)
	for _, line := range []string{
		"mksquashfs dir names -noappend -ef ./names",
		"mksquashfs dir sort -noappend -sort sort",
		"mksquashfs dir pseudo -noappend -pf pseudo",
		"mksquashfs dir actions -noappend -action-file actions",
		"mksquashfs dir names -noappend -p 'a l names'",
		"mksquashfs names names -noappend",
		"mksquashfs dir dir/f -noappend",
		"mksquashfs empty tar -noappend",
		"mksquashfs dir image -ef names -info-file names",
		"mksquashfs dir image -info-file dir/f",
		"mksquashfs dir image -info-file image",
		"mkfs.erofs --tar=f tar tar",
		"mkfs.erofs --tar=f tar empty",
		"mkfs.erofs dir/f dir",
		"mkfs.erofs -zlz4 --compress-hints=hints hints dir",
		"mkfs.erofs --file-contexts=contexts contexts dir",
		"mkfs.erofs --fs-config-file=table table dir",
	} {
		if err := runLine(t, line); err == nil {
			t.Errorf("%s succeeds", line)
		}
		for name, text := range files {
			if string(readFile(t, name)) != text {
				t.Fatalf("%s changed %s", line, name)
			}
		}
	}
}

// runLine runs our mode for the tool that the line starts with.
func runLine(t *testing.T, line string) error {
	args, run := split(line), mkfserofs.Run
	if args[0] == "mksquashfs" {
		run = mksquashfs.Run
	}
	return run(t.Context(), args[1:], dropin.Env{Stdout: io.Discard, Warn: func(message string) { t.Log(message) }})
}
