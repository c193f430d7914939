package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
)

const (
	damageMemory = 1 << 30
	damageTime   = 10 * time.Second
	// damageChild is set in the process that has the memory cap.
	damageChild = "MKIMG_DAMAGE_CHILD"
)

// TestDamagedImages sends seeded damaged copies through the commands that read a whole image. None
// may panic, hang, pass the memory cap or write outside its folder.
func TestDamagedImages(t *testing.T) {
	copies := 200
	if os.Getenv("MKIMG_LONG") == "1" {
		copies = 10_000
	}
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		if os.Getenv(damageChild) != "" {
			readDamagedCopies(t, format, copies)
			return
		}
		child := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.v", "-test.run=^TestDamagedImages$/^"+string(format)+"$")
		child.Env = append(os.Environ(), damageChild+"=1")
		output, err := child.CombinedOutput()
		_, summary, _ := strings.Cut(string(output), "statuses: ")
		if err != nil || summary == "" {
			t.Fatalf("%v\n%.6000s", err, regexp.MustCompile(`(?:<\d+>)*<(\d+)>`).ReplaceAll(output, []byte("after copy $1:\n")))
		}
		summary, _, _ = strings.Cut(summary, "\n")
		t.Logf("%d copies, at most %d MiB; statuses: %s", copies, child.ProcessState.SysUsage().(*syscall.Rusage).Maxrss>>10, summary)
	})
}

func readDamagedCopies(t *testing.T, format mkimg.Format, copies int) {
	top := t.TempDir()
	image, out, outside := top+"/image", top+"/work/out", top+"/outside"
	testimage.Must(t, errors.Join(os.MkdirAll(outside, 0o755), os.WriteFile(outside+"/file", []byte("precious"), 0o644)))
	before, originals := imagetest.Take(t, outside), soundImages(t, format)
	if info, _ := debug.ReadBuildInfo(); !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		testimage.Must(t, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: damageMemory, Max: damageMemory}))
	}
	statuses := map[string][2]int{}
	for seed := range copies {
		fmt.Printf("<%d>", seed) // what a crash leaves to go by
		testimage.Must(t, os.WriteFile(image, damaged(originals[seed%len(originals)], uint64(seed)), 0o644))
		sound := false
		for _, args := range [][]string{{"verify", image}, {"ls", "-lR", image}, {"inspect", image}, {"extract", image, out}} {
			var stderr bytes.Buffer
			watchdog := time.AfterFunc(damageTime, func() { debug.SetTraceback("all"); panic(args[0] + " hangs") })
			status := run(t.Context(), append([]string{"mkimg"}, args...), nil, io.Discard, &stderr)
			watchdog.Stop()
			sound = sound || args[0] == "verify" && status == 0
			// What verify passes can be listed and inspected. The host may still refuse to hold it.
			if status > 1 || status == 1 && (stderr.Len() == 0 || sound && args[0] != "extract") {
				t.Errorf("copy %d: %s ended with %d: %s", seed, args[0], status, &stderr)
			}
			counts := statuses[args[0]]
			counts[status]++
			statuses[args[0]] = counts
		}
		removeTree(t, out)
		imagetest.Check(t, outside, before, imagetest.Options{})
		if beside, _ := filepath.Glob(top + "/*"); len(beside) > 3 || !isEmptyOrAbsent(top+"/work") {
			t.Fatalf("something was written beside the folder: %q", beside)
		}
	}
	if extracted := statuses["extract"]; extracted[0] < copies/10 || extracted[1] < copies/10 {
		t.Fatalf("the damage is too light or too heavy to test much: %v", statuses)
	}
	fmt.Println("statuses:", statuses)
}

func isEmptyOrAbsent(dir string) bool {
	entries, _ := os.ReadDir(dir)
	return len(entries) == 0
}

// removeTree also removes directories whose mode shuts their owner out.
func removeTree(t *testing.T, dir string) {
	if os.RemoveAll(dir) == nil {
		return
	}
	testimage.Must(t, filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err != nil || !e.IsDir() {
			return err
		}
		return os.Chmod(path, 0o700)
	}))
	testimage.Must(t, os.RemoveAll(dir))
}

// soundImages returns small images in many layouts, in which symlinks that lead outside stand beside like names.
func soundImages(t *testing.T, format mkimg.Format) (images []testimage.Image) {
	entries := append(testimage.Sample(), testimage.Crowd("/crowd", 8)...)
	entries[11].Data = entries[11].Data[220<<10:] // a shorter hole
	entries = append(entries,
		source.Entry{Path: "/outa", Mode: fs.ModeSymlink | 0o777, Target: "../../outside"},
		source.Entry{Path: "/outb/file", Mode: 0o644, Data: bytes.Repeat([]byte("again "), 8000)},
		source.Entry{Path: "/outc", Mode: fs.ModeSymlink | 0o777, Target: "../../outside/file"},
		source.Entry{Path: "/outd", Mode: 0o666, Data: []byte("new")})
	raw := mkimg.SquashFSOptions{RawInodes: true, RawXattrs: true}
	layouts := map[mkimg.Format][]mkimg.Options{
		mkimg.EROFS: {
			{Compression: "none", XattrLayout: mkimg.XattrsShared},
			{Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 512, ChunkSize: 4096}},
			{Compression: "lz4"},
			{Compression: "lz4", BlockSize: 4096, NoFragments: true},
			{Compression: "deflate", BlockSize: 8192, EROFS: mkimg.EROFSOptions{FullIndexes: true}},
			{Compression: "lzma", NoFragments: true},
			{Compression: "zstd", BlockSize: 4096},
		},
		mkimg.SquashFS: {
			{Compression: "none", BlockSize: 4096, XattrLayout: mkimg.XattrsShared},
			{Compression: "lz4", BlockSize: 4096},
			{Compression: "lz4", BlockSize: 4096, SquashFS: raw, NoFragments: true},
			{Compression: "lzo", BlockSize: 8192},
			{Compression: "gzip", SquashFS: raw},
			{Compression: "xz", BlockSize: 16384, SquashFS: raw},
			{Compression: "zstd"},
		},
	}
	for _, options := range layouts[format] {
		options.Format = format
		images = append(images, testimage.Build(t, options, entries...))
	}
	return append(images, imagesOfTheCTools(t, format, images[0])...)
}

// imagesOfTheCTools has the layouts that only mkfs.erofs writes, for the long run.
func imagesOfTheCTools(t *testing.T, format mkimg.Format, from testimage.Image) (images []testimage.Image) {
	if format != mkimg.EROFS || os.Getenv("MKIMG_LONG") != "1" {
		return nil
	}
	dir := t.TempDir()
	inProcess(t, 0, "extract", from.File(t), dir+"/tree")
	for _, flags := range []string{"-zlz4 -C8192 -Eztailpacking,dedupe --xattr-prefix=user.t", "-zzstd -C8192 -E48bit", "-zlz4 -m4096 -Efragments"} {
		imagetest.Run(t, "mkfs.erofs", append(strings.Fields(flags), "--quiet", "-T0", "-Uclear", dir+"/image", dir+"/tree")...)
		b, err := os.ReadFile(dir + "/image")
		testimage.Must(t, err)
		images = append(images, b)
	}
	return images
}

// damaged returns a copy with a few changes. They land near bytes that are neither padding nor the
// text of files, so mostly in metadata and compressed data.
func damaged(original testimage.Image, seed uint64) testimage.Image {
	random := rand.New(rand.NewPCG(seed, 0))
	b := slices.Clone(original)
	b.DropChecksum()
	place := func() int {
		for {
			at := random.IntN(len(b) - 16)
			window := original[at : at+16]
			if zeros := bytes.Count(window, []byte{0}); zeros < 16 && (zeros > 1 || random.IntN(30) == 0) {
				return at + random.IntN(8)
			}
		}
	}
	for range 1 + random.IntN(1<<random.IntN(4)) {
		switch at := place(); random.IntN(7) {
		case 0, 1:
			b[at] ^= 1 << random.IntN(8)
		case 2:
			b[at] = byte(random.Uint32())
		case 3:
			b[at] += byte(random.IntN(5) - 2)
		case 4:
			binary.LittleEndian.PutUint32(b[at&^3:], []uint32{0, 1, 1<<31 - 1, 1 << 31, 1<<32 - 1, 1 << 16}[random.IntN(6)])
		case 5:
			copy(b[at:at+2<<random.IntN(3)], original[place():])
		case 6:
			copy(b[at:], []string{"/", "..", "../", "\x00", "\xff\xff\xff\xff\xff\xff\xff\x7f"}[random.IntN(5)])
		}
	}
	if random.IntN(40) == 0 {
		return b[:place()]
	}
	return b
}
