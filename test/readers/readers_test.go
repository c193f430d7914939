package readers

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

// A layout lists the readers that take it, besides the FUSE programs. The others must not.
type layout struct {
	options mkimg.Options
	readers []string
	long    bool
}

func erofs(codec string, major, minor uint16) mkimg.Options {
	return mkimg.Options{Format: mkimg.EROFS, Compression: codec, Kernel: kernel.Version{Major: major, Minor: minor}}
}

func squashFS(compression string, filters codec.Filters) mkimg.Options {
	return mkimg.Options{Format: mkimg.SquashFS, Compression: compression, SquashFS: mkimg.SquashFSOptions{Filters: &filters}}
}

var (
	fuseOnly    []string
	allSquashFS = []string{"7zz", "grub"}

	layouts = map[string]layout{
		"erofs none for 5.13": {erofs("none", 5, 13), []string{"grub"}, false},
		"erofs none":          {erofs("none", 0, 0), fuseOnly, true},
		"erofs lz4":           {erofs("lz4", 0, 0), fuseOnly, false},
		"erofs lz4 for 5.4":   {erofs("lz4", 5, 4), fuseOnly, true},
		"erofs lz4 for 6.15":  {erofs("lz4", 6, 15), fuseOnly, true},
		"erofs lz4 for 6.17":  {erofs("lz4", 6, 17), fuseOnly, true},
		"erofs deflate":       {erofs("deflate", 0, 0), fuseOnly, true},
		"erofs zstd":          {erofs("zstd", 0, 0), fuseOnly, true},
		"erofs lzma":          {erofs("lzma:1", 0, 0), fuseOnly, true},

		"squashfs none":            {squashFS("none", 0), allSquashFS, true},
		"squashfs gzip":            {squashFS("gzip:3", 0), allSquashFS, true},
		"squashfs lzo":             {squashFS("lzo:1", 0), allSquashFS, true},
		"squashfs xz":              {squashFS("xz:0", 0), allSquashFS, false},
		"squashfs xz with filters": {squashFS("xz:0", codec.FilterX86), allSquashFS, true},
		"squashfs zstd":            {squashFS("zstd:3", 0), []string{"7zz"}, true},
		"squashfs lz4":             {squashFS("lz4", 0), fuseOnly, true},
	}
)

func TestOtherReaders(t *testing.T) {
	imagetest.RequireKernel(t)
	tree := sampleTree(t)
	dir, _ := tree.Dir(t)
	want := imagetest.Take(t, dir)
	for name, l := range layouts {
		t.Run(name, func(t *testing.T) {
			if l.long {
				imagetest.RequireLong(t)
			}
			t.Parallel()
			image, src := filepath.Join(t.TempDir(), "image"), source.Directory(dir)
			defer src.Close()
			_, err := mkimg.Build(t.Context(), image, l.options, src)
			must(t, err)

			checkThroughFUSE(t, image, l.options.Format, want)
			for reader, read := range map[string]fileReader{"7zz": readBy7Zip, "grub": readByGRUB} {
				err := readsFiles(t, read, image, tree)
				if takes := slices.Contains(l.readers, reader); takes && err != nil {
					t.Errorf("%s: %v", reader, err)
				} else if !takes && err == nil {
					t.Errorf("%s reads this layout now: say so in docs/layouts.md", reader)
				}
			}
		})
	}
}

// sampleTree is awkward, but leaves out what the readers get wrong in the C tools' images too.
func sampleTree(t *testing.T) *imagetest.Tree {
	tree := imagetest.Generate(2, imagetest.Shape{Crowd: 200})
	for i := range tree.Files {
		file := &tree.Files[i]
		file.Nsec = 0 // erofsfuse drops it
		// squashfuse 0.5 hides empty values, and overruns a buffer on names of unlike lengths.
		file.Xattrs = maps.Clone(file.Xattrs)
		maps.DeleteFunc(file.Xattrs, func(name, _ string) bool { return name != "security.selinux" })
	}
	program, err := os.ReadFile(imagetest.Tool(t, "ls")) // for the branch filter
	must(t, err)
	tree.Files = append(tree.Files, imagetest.File{Path: "/sizes/program", Entry: imagetest.Entry{Mode: imagetest.Regular | 0o755}, Data: program})
	return tree
}

// A fileReader returns the command that prints one file of an image.
type fileReader func(t *testing.T, image, path string) *exec.Cmd

func readBy7Zip(t *testing.T, image, path string) *exec.Cmd {
	return exec.CommandContext(t.Context(), imagetest.Tool(t, "7zz"), "x", "-so", "-tsquashfs", image, path[1:])
}

func readByGRUB(t *testing.T, image, path string) *exec.Cmd {
	return exec.CommandContext(t.Context(), imagetest.Tool(t, "grub-fstest"), image, "cat", "(loop0)"+path)
}

// plainPath is one that both programs take literally.
var plainPath = regexp.MustCompile(`^[\w/.+-]{1,200}$`)

// readsFiles compares the data of regular files, which is all that these readers are used for.
func readsFiles(t *testing.T, read fileReader, image string, tree *imagetest.Tree) error {
	compared := 0
	for _, file := range tree.Files {
		if len(file.Data) == 0 || !plainPath.MatchString(file.Path) {
			continue
		}
		data, err := read(t, image, file.Path).Output()
		if err != nil {
			return fmt.Errorf("%s: %w", file.Path, err)
		}
		if !bytes.Equal(data, file.Data) {
			return fmt.Errorf("%s: the data differs", file.Path)
		}
		compared++
	}
	if compared < 20 {
		t.Fatalf("only %d files were compared", compared)
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
