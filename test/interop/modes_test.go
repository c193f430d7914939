package interop

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/imagetest"
)

// modes are scripts that make "image" from the folders "tree" and "more" and their tars, and the
// warning that each must give, if any. They reach what the recipes do not.
var modes = []struct{ script, warning string }{
	{"mkfs.erofs -Ededupe image tree", "chunks without the feature bit"},
	{"mkfs.erofs -zlibdeflate image tree", ""},
	{"mkfs.erofs -zlz4 -C65536 -Efragments,ztailpacking image tree", "in an interlaced file"},
	{"mkfs.erofs -zlz4hc -C65536 -Efragments,ztailpacking,dedupe image more", ""},
	{"mkfs.erofs -zlz4 -C8192 -E48bit,dedupe,all-fragments image tree", ""},
	{"mkfs.erofs -zlz4 --max-extent-bytes=4096 image tree", ""},
	{"mkfs.erofs -zlzma,0,lc=0,lp=2,dictsize=4096 -C65536 image tree", ""},
	{"mkfs.erofs -zlz4 -m4096:zstd image tree", "more than one codec"},
	{"mkfs.erofs --dsunit=4 --fsalignblks=16 --root-xattr-isize=200 -Enosbcrc --MZ image tree", ""},
	{"mkfs.erofs --xattr-inode-digest image tree", "does not show the xattr"},
	{"mkfs.erofs --hard-dereference --exclude-path=link image tree", ""},
	{"mkfs.erofs --tar=f --sort=none --aufs image tree.tar", ""},
	{"mkfs.erofs --tar=f --clean=0 image tree.tar", ""},
	{"mkfs.erofs --tar=f --clean=rvsp image tree.tar", ""},
	{"mkfs.erofs --tar=i image tree.tar", "on another device"},
	{"mkfs.erofs --tar=i index tree.tar; cat index tree.tar >image", ""},
	{"touch blob; mkfs.erofs --chunksize=4096 --blobdev=blob image tree", "on another device"},
	{layers + "mkfs.erofs image a b", "on another device"},
	{layers + "mkfs.erofs meta a b; cat meta a b >image", ""},
	{layers + "mkfs.erofs --clean=data image a b", ""},
	{"mkfs.erofs --tar=f image tree.tar; mkfs.erofs --tar=f --incremental=data image more.tar", "link count is higher"},
	{"mksquashfs tree image; mksquashfs more image; mksquashfs more image -root-becomes old", ""},
	{"mksquashfs tree more image -no-hardlinks -no-duplicates -no-sparse -no-strip -noId", ""},
	{"mksquashfs tree image -action 'uncompressed@name(f1*)' -action 'fragment(x)@name(f3*)' -action 'prune@name(link)'", ""},
	{"mksquashfs tree image -nopad", "not padded"},
	{"mksquashfs tree - -stream >image", "superblock is at the end"},
	{"mksquashfs tree - -stream >image; mksquashfs -fix image", ""},
	{"mksquashfs tree/empty image", ""},
	{"sqfstar image <tree.tar", ""},
	{"tar2sqfs -e -c zstd -X level=1 image <tree.tar", ""},
	{"gensquashfs -D tree -T -c xz -X level=0,x86,dictsize=8192 image", ""},
	{"mkcomposefs tree image", "chunks without the feature bit"},
	{"mkcomposefs --use-epoch --min-version=1 --digest-store=store tree image", "chunks without the feature bit"},
	{"mkcomposefs tree/empty image", ""},
}

const layers = "mkfs.erofs -Enoinline_data a tree; mkfs.erofs -Enoinline_data b more; "

// modeTrees makes files that shrink well and end in bytes that do not.
func modeTrees(t *testing.T) string {
	dir, random := t.TempDir(), rand.NewChaCha8([32]byte{})
	must(t, errors.Join(os.MkdirAll(dir+"/tree/empty", 0o755), os.Mkdir(dir+"/more", 0o755)))
	var text []byte
	for i := range 30000 {
		text = fmt.Appendln(text, i)
	}
	for _, length := range []int{100, 3000, 4200, 5000, 9000, 12345} {
		tail := make([]byte, length)
		_, _ = random.Read(tail) // it cannot fail
		must(t, os.WriteFile(fmt.Sprint(dir, "/tree/f", length), slices.Concat(text, tail), 0o644))
	}
	must(t, errors.Join(os.Link(dir+"/tree/f100", dir+"/tree/link"), os.WriteFile(dir+"/more/link", text, 0o644)))
	for _, name := range []string{"tree", "more"} {
		imagetest.Run(t, "tar", "-cf", filepath.Join(dir, name+".tar"), "-C", filepath.Join(dir, name), ".")
	}
	return dir
}

// makeImage runs a script beside the inputs.
func makeImage(t *testing.T, inputs, script string) string {
	dir, path := t.TempDir(), os.Getenv("PATH")
	for command := range strings.SplitSeq(script, "; ") {
		path = filepath.Dir(imagetest.Tool(t, strings.Fields(command)[0])) + ":" + path
	}
	imagetest.Run(t, "cp", "-a", inputs+"/.", dir)
	shell := exec.Command("sh", "-ec", script)
	shell.Dir, shell.Env = dir, append(os.Environ(), "PATH="+filepath.Dir(imagetest.Tool(t, "mkfs.erofs"))+":"+path)
	if output, err := shell.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(dir, "image")
}

func TestVerifyPassesEveryModeOfTheCTools(t *testing.T) {
	inputs := modeTrees(t)
	for _, mode := range modes {
		t.Run(mode.script, func(t *testing.T) {
			img, err := mkimg.Open(makeImage(t, inputs, mode.script), mkimg.OpenOptions{})
			must(t, err)
			defer img.Close()
			report, err := verify.Image(t.Context(), img, verify.Options{Workers: 1})
			must(t, err)
			warnings := fmt.Sprint(report.Warnings)
			if report.ProblemCount > 0 || !strings.Contains(warnings, mode.warning) || mode.warning == "" && len(report.Warnings) > 0 {
				t.Errorf("got the problems %v and the warnings %s, want the warning %q", report.Problems, warnings, mode.warning)
			}
		})
	}
}

func TestDataOfComposefsIsElsewhere(t *testing.T) {
	img, err := mkimg.Open(makeImage(t, modeTrees(t), "mkcomposefs tree image"), mkimg.OpenOptions{})
	must(t, err)
	defer img.Close()
	object, err := img.Getxattr("f100", "trusted.overlay.redirect")
	must(t, err)
	_, err = extract.NewPlan(t.Context(), img, extract.Options{})
	if !errors.Is(err, extract.ErrDataElsewhere) || !strings.Contains(err.Error(), string(object)) {
		t.Errorf("got %v, want an error that names %s", err, object)
	}
	_, err = extract.NewPlan(t.Context(), img, extract.Options{Stubs: true})
	must(t, err)
}
