package dropin_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/ocitest"
	"github.com/mkimg/mkimg/test/testimage"
)

// These tests cover what the differential test cannot see, or cannot ask of the C tools.

func mustRun(t *testing.T, line string) {
	t.Helper()
	if err := runLine(t, line); err != nil {
		t.Fatalf("%s: %v", line, err)
	}
}

func TestEROFSLayoutFlagsShowInTheImage(t *testing.T) {
	text := strings.Repeat("some text, 0123456789\n", 9000)
	inScratch(t, map[string]string{"dir/f": text, "dir/raw": text + "!", "hints": "0 raw\n65536 1 ^f$\n"})
	for _, c := range []struct{ flags, dump, want string }{
		{"-Eforce-inode-extended -T0", "--path=/f", `Inode size: 64`},
		{"-Eforce-inode-compact", "--path=/f", `Inode size: 32`},
		{"-Enosbcrc", "-s", `compatible features: +mtime`},
		{"--fsalignblks=1000", "-s", `blocks: +1000\n`},
		{"-zlz4:lzma --compress-hints=hints", "--path=/raw", `Layout: [02] `},
		{"-zlz4:lzma --compress-hints=hints", "-s", `compr_algs: +lzma\n`},
		{"-zlz4 -m4096", "-s", `incompatible features: .*metabox`},
		{"-zlz4:lzma", "-s", `incompatible features: +lz4_0padding \n`},
	} {
		mustRun(t, "mkfs.erofs image dir "+c.flags)
		imagetest.Run(t, "fsck.erofs", "--extract", "image")
		if got := imagetest.Run(t, "dump.erofs", c.dump, "image"); !regexp.MustCompile(c.want).Match(got) {
			t.Errorf("%s: no %q in\n%s", c.flags, c.want, got)
		}
	}
	mustRun(t, "mkfs.erofs image dir -zlzma,dictsize=20000 -C65536")
	const dictionaryField = 1024 + 128 + 2 // after the superblock and the record's length
	if got := le.Uint32(readFile(t, "image")[dictionaryField:]); got != 16384 {
		t.Errorf("the dictionary has %d bytes", got)
	}
}

// With an offset mkfs.erofs 1.9.4 writes file data to the wrong place, so it is no judge of this.
func TestEROFSOffset(t *testing.T) {
	imagetest.RequireKernel(t)
	dir, want := awkward().Dir(t)
	inScratch(t, nil)
	mustRun(t, "mkfs.erofs --offset=8192 image "+dir+"/usr")
	mustRun(t, "mkfs.erofs --offset=8192 --incremental image "+dir)
	got := imagetest.Take(t, imagetest.Mount(t, "image", "offset=8192"))
	if got["/share/0.dat"].Digest != want["/usr/share/0.dat"].Digest || got["/etc/a b"].Digest != want["/etc/a b"].Digest {
		t.Error("the image lacks the data of one of the two builds")
	}
}

func TestAddingToAnImageKeepsWhatLiesBeforeIt(t *testing.T) {
	inScratch(t, map[string]string{"old/a": "a", "new/b": "b"})
	preamble := strings.Repeat("boot", 1024)
	for first, second := range map[string]string{
		"mksquashfs old image -offset 4096 -noappend": "mksquashfs new image -offset 4096",
		"mkfs.erofs --offset=4096 image old":          "mkfs.erofs --offset=4096 --incremental image new",
	} {
		mustRun(t, first)
		image := readFile(t, "image")
		copy(image, preamble)
		if err := os.WriteFile("image", image, 0o644); err != nil {
			t.Fatal(err)
		}
		mustRun(t, second)
		if !strings.HasPrefix(string(readFile(t, "image")), preamble) {
			t.Errorf("%s lost the bytes before the image", second)
		}
	}
}

func TestIncrementalKeepsHolesAndSharedData(t *testing.T) {
	noise := string(testimage.Noise(1, 256<<10))
	inScratch(t, map[string]string{
		"old/a": noise, "old/b": noise, "old/longer": noise + "!", "old/hole": string(make([]byte, 1<<20)) + "!", "new/c": "c",
	})
	for _, flags := range []string{"--chunksize=4096", "-Ededupe", "-zlz4hc -Ededupe"} {
		mustRun(t, "mkfs.erofs image old "+flags)
		before := len(readFile(t, "image"))
		mustRun(t, "mkfs.erofs --incremental image new")
		if after := len(readFile(t, "image")); after > before+2*4096 {
			t.Errorf("%s: one more byte takes the image from %d to %d bytes", flags, before, after)
		}
	}
}

func TestANewerKernelThanAskedForIsAWarning(t *testing.T) {
	text := strings.Repeat("some text, 0123456789\n", 99000)
	inScratch(t, map[string]string{"twins/a": text, "twins/b": text, "one/a": text})
	for line, want := range map[string]int{"twins": 1, "one": 0, "twins -Ededupe": 0} {
		warnings := 0
		env := dropin.Env{Warn: func(string) { warnings++ }}
		if err := mkfserofs.Run(t.Context(), split("--quiet -zlz4 --chunksize=4096 image "+line), env); err != nil || warnings != want {
			t.Errorf("%s: %v, %d warnings", line, err, warnings)
		}
	}
}

func TestSquashFSNoSparseStoresZeros(t *testing.T) {
	inScratch(t, map[string]string{"dir/zeros": string(make([]byte, 256<<10))})
	mustRun(t, "mksquashfs dir dense -noD -no-sparse -no-duplicates")
	mustRun(t, "mksquashfs dir sparse -noD -no-duplicates")
	if more := len(readFile(t, "dense")) - len(readFile(t, "sparse")); more != 256<<10 {
		t.Errorf("-no-sparse costs %d bytes", more)
	}
}

func TestSquashFSUncompressedAction(t *testing.T) {
	picked, other := strings.Repeat("picked\n", 2000), strings.Repeat("other\n", 2000)
	inScratch(t, map[string]string{"dir/a.jpg": picked, "dir/b": other})
	mustRun(t, "mksquashfs dir image -b 4k -action uncompressed@name(*.jpg)")
	if image := string(readFile(t, "image")); !strings.Contains(image, picked) || strings.Contains(image, other[:100]) {
		t.Error("the wrong data is compressed")
	}
}

func TestRemovedDataIsNotInTheImage(t *testing.T) {
	inScratch(t, map[string]string{"old/f": "the secret", "old/kept": "kept", "new/f": "new"})
	mustRun(t, "mksquashfs old pruned -no-compression -action prune@name(f)")
	mustRun(t, "mkfs.erofs replaced old")
	mustRun(t, "mkfs.erofs --incremental replaced new")
	for _, image := range []string{"pruned", "replaced"} {
		if data := string(readFile(t, image)); strings.Contains(data, "secret") || !strings.Contains(data, "kept") {
			t.Errorf("%s holds the wrong data", image)
		}
	}
}

func TestOneFileSystem(t *testing.T) {
	imagetest.RequireKernel(t)
	inScratch(t, map[string]string{"dir/file": "", "dir/mount/hidden": ""})
	other := imagetest.Tmpfs(t, "size=1m")
	if err := os.Mkdir(filepath.Join(other, "inside"), 0o755); err != nil {
		t.Fatal(err)
	}
	mountPoint, _ := filepath.Abs("dir/mount") // the working directory exists
	imagetest.Run(t, "mount", "--bind", other, mountPoint)
	defer imagetest.Run(t, "umount", mountPoint)
	paths := func(image string) string {
		return strings.Join(imagetest.Take(t, imagetest.Mount(t, image)).Paths(), " ")
	}
	for flag, want := range map[string]string{
		"-quiet": "/ /file /mount /mount/inside", "-one-file-system": "/ /file /mount", "-one-file-system-x": "/ /file",
	} {
		mustRun(t, "mksquashfs dir ours"+flag+" "+flag)
		imagetest.Run(t, "mksquashfs", "dir", "theirs"+flag, flag)
		if ours, theirs := paths("ours"+flag), paths("theirs"+flag); ours != want || theirs != want {
			t.Errorf("%s: we have %s, and mksquashfs %s", flag, ours, theirs)
		}
	}
	dir := source.Directory("dir")
	defer dir.Close()
	if _, err := mkimg.Build(t.Context(), "built", mkimg.Options{OneFileSystem: true}, dir); err != nil {
		t.Fatal(err)
	}
	if got := paths("built"); got != "/ /file /mount" {
		t.Errorf("Build has %s", got)
	}
}

func TestEROFSFromARegistry(t *testing.T) {
	imagetest.RequireKernel(t)
	ocitest.HideLogins(t)
	inScratch(t, nil)
	r := ocitest.NewRegistry()
	r.Tags["v1"] = r.Blobs.Image("linux/amd64", ocitest.Layer("kept", "gone"), ocitest.Layer(".wh.gone", "top")).Digest
	mustRun(t, "mkfs.erofs --oci=f,platform=linux/amd64,insecure image "+ocitest.Serve(t, r)+"/app:v1")
	if got := strings.Join(imagetest.Take(t, imagetest.Mount(t, "image")).Paths(), " "); got != "/ /kept /top" {
		t.Errorf("the image has %s", got)
	}
}

// kata-deploy reads the program, not its help.
func TestOptionNamesAreCStringsInTheProgram(t *testing.T) {
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	file := string(readFile(t, program))
	for _, name := range strings.Fields("mkfs-time sort") {
		if !strings.Contains(file, "\x00"+name+"\x00") {
			t.Errorf("the program lacks %s", name)
		}
	}
}
