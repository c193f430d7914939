package source_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestArchivesOfGNUTarAndBSDTar(t *testing.T) {
	files := imagetest.Generate(3, imagetest.Shape{BlockSize: 8192, Crowd: 100}).WithoutSockets()
	// GNU tar writes each path of a FIFO as one of its own.
	files.Files = slices.DeleteFunc(files.Files, func(f imagetest.File) bool { return f.LinkTo == "/special/fifo" })
	root, want := files.Dir(t)
	for _, command := range []string{
		"tar --format=pax --xattrs --xattrs-include=*",
		"tar --format=pax --xattrs --xattrs-include=* --xattrs-exclude=system.* --xattrs-exclude=security.selinux --acls --selinux --numeric-owner -S",
		"tar --format=gnu -S",
		"tar --format=oldgnu",
		"bsdtar --format=pax --xattrs --acls",
		"bsdtar --format=pax --xattrs --acls --options=xattrheader=LIBARCHIVE",
	} {
		t.Run(command, func(t *testing.T) {
			args := append(strings.Fields(command), "-cf", "-", "-C", root, ".")
			data := imagetest.Run(t, args[0], args[1:]...)
			got := load(t, LoadOptions{}, stream(data)).snapshot()
			if !strings.Contains(command, "pax") {
				imagetest.Equal(t, want, got, imagetest.Options{IgnoreTimes: true, IgnoreXattrs: true})
				return
			}
			imagetest.Equal(t, want, got, imagetest.Options{})
			checkThroughKernel(t, want, func() Source { return stream(data) })
		})
	}
}

var compressors = []string{"gzip", "zstd", "pzstd -q", "xz -0", "xz -0 -T2 --block-size=20000 -Csha256", "xz -0 --format=lzma", "bzip2 -1", "lz4 -B4", "lz4 -l", "lz4 -B4 -BD -BX"}

func compress(t testing.TB, command string, data []byte) []byte {
	args := append(strings.Fields(command), "-c", writeTemp(t, data))
	return imagetest.Run(t, args[0], args[1:]...)
}

func TestDialectsAndCompressionsGiveOneImage(t *testing.T) {
	root := t.TempDir()
	must(t, errors.Join(
		os.Mkdir(root+"/d", 0o750), os.WriteFile(root+"/d/large", bytes.Repeat([]byte("0123456789\n"), 30000), 0o644),
		os.WriteFile(root+"/f", []byte("x"), 0o600), os.Link(root+"/f", root+"/h"), os.Symlink("d/large", root+"/s"),
	))
	write := func(dialect string) []byte {
		return imagetest.Run(t, "tar", "--format="+dialect, "--mtime=@1000", "--sort=name", "-cf", "-", "-C", root, ".")
	}
	plain := write("ustar")
	inputs := map[string][]byte{"no closing blocks": plain[:(len(bytes.TrimRight(plain, "\x00"))+511)/512*512]}
	for _, dialect := range []string{"v7", "ustar", "gnu", "pax"} {
		inputs[dialect] = write(dialect)
	}
	for _, command := range compressors {
		inputs[command] = compress(t, command, plain)
		if !strings.Contains(command, "lzma") {
			inputs[command+", joined"] = slices.Concat(compress(t, command, plain[:1000]), compress(t, command, plain[1000:]))
		}
	}
	inputs["gzip, padded"] = slices.Concat(inputs["gzip"], make([]byte, 777))
	want := load(t, LoadOptions{}, stream(plain))
	for name, data := range inputs {
		t.Run(name, func(t *testing.T) {
			for jobs, s := range []Source{open(t, writeTemp(t, data), Options{}), stream(data)} {
				got := load(t, LoadOptions{Jobs: jobs + 1}, s)
				imagetest.Equal(t, want.snapshot(), got.snapshot(), imagetest.Options{})
				equal(t, got.stored() == want.stored(), true)
			}
		})
	}
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		want := imageBytes(t, options, stream(plain))
		for _, name := range []string{"pax", "gzip", "no closing blocks"} {
			equal(t, bytes.Equal(imageBytes(t, options, open(t, writeTemp(t, inputs[name]), Options{})), want), true)
		}
	})
}

// A cut in a compressed stream must not pass for the end of an archive without closing blocks.
func TestCutOrDamagedCompression(t *testing.T) {
	for _, command := range compressors {
		t.Run(command, func(t *testing.T) {
			first := compress(t, command, file("a", "data"))
			whole := first
			if !strings.Contains(command, "lzma") && command != "lz4 -l" {
				whole = slices.Concat(first, compress(t, command, file("b", "more")))
			}
			for length := range whole {
				_, err := tryLoad(t, LoadOptions{Jobs: 1}, stream(whole[:length]))
				// pzstd puts a frame of 12 bytes before each of its own.
				if between := length == len(first) || command == "pzstd -q" && length == len(first)+12; err == nil && !between {
					t.Errorf("a cut at %d of %d+%d bytes is accepted", length, len(first), len(whole)-len(first))
				}
			}
			if command != "lz4 -l" { // it has no checksum
				whole[len(whole)-3] ^= 0x40
				_, err := tryLoad(t, LoadOptions{}, stream(whole))
				wantError(t, err, "stream is")
			}
		})
	}
}

func TestBytesAfterACompressedArchive(t *testing.T) {
	const litter = "a signature"
	data := append(compress(t, "gzip", archive(file("a", "data"))), litter...)
	for _, s := range []Source{open(t, writeTemp(t, data), Options{}), stream(data)} {
		equal(t, len(load(t, LoadOptions{}, s).Warnings()), 1)
	}
	// Without the end marker they may be more of the archive, with a damaged start.
	_, err := tryLoad(t, LoadOptions{}, stream(append(compress(t, "gzip", file("a", "data")), litter...)))
	wantError(t, err, "gzip stream is followed by bytes that are not compressed")
}

var sparseDialects = []string{
	"tar -S --format=gnu", "tar --format=pax -S --sparse-version=0.0", "tar --format=pax -S --sparse-version=0.1",
	"tar --format=pax -S --sparse-version=1.0", "bsdtar --format=pax",
}

func writeAt(t testing.TB, path string, offset int64, data string) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	must(t, err)
	_, err = file.WriteAt([]byte(data), offset)
	must(t, errors.Join(err, file.Close()))
}

func TestSparseMembers(t *testing.T) {
	root := t.TempDir()
	writeAt(t, root+"/end", 1<<20, "END")
	for i := range int64(70) { // more runs than a header or a block of the map holds
		writeAt(t, root+"/"+strings.Repeat("runs", 30), i*20480, fmt.Sprint("run ", i))
	}
	writeAt(t, root+"/start", 0, "START")
	writeAt(t, root+"/void", 0, "")
	must(t, errors.Join(os.Truncate(root+"/start", 1<<20), os.Truncate(root+"/void", 1<<20)))
	want := imagetest.Take(t, root)
	equal(t, want["/end"].Size, 1_048_579)
	for _, command := range sparseDialects {
		t.Run(command, func(t *testing.T) {
			args := append(strings.Fields(command), "-cf", "-", "-C", root, ".")
			data := imagetest.Run(t, args[0], args[1:]...)
			if len(data) > 1<<20 {
				t.Skip("the temporary directory has no holes")
			}
			got := load(t, LoadOptions{}, stream(data)).snapshot()
			imagetest.Equal(t, want, got, imagetest.Options{IgnoreTimes: true, IgnoreXattrs: true})
			eachFormat(t, func(t *testing.T, options mkimg.Options) {
				image, _ := build(t, options, open(t, writeTemp(t, data), Options{}))
				equal(t, bytes.Equal(readFile(t, image), imageBytes(t, options, stream(data))), true)
				imagetest.CheckImage(t, image, got)
			})
		})
	}
}

// checkMarkers looks at the ends of huge files, and at the small one after them.
func checkMarkers(t *testing.T, image string, sizes map[string]int64) {
	mounted := imagetest.Mount(t, image)
	for name, size := range sizes {
		file, err := os.Open(filepath.Join(mounted, name))
		must(t, err)
		end := make([]byte, 10)
		n, _ := file.ReadAt(end, size-5)
		must(t, file.Close())
		equal(t, string(end[:n]), "\x00\x00END")
	}
	equal(t, string(readFile(t, mounted+"/small")), "small")
}

var hugeSizes = map[string]int64{"four": 1<<32 + 1, "nine": 9e9}

func TestHugeSparseFiles(t *testing.T) {
	root := t.TempDir()
	for name, size := range hugeSizes {
		writeAt(t, root+"/"+name, size-3, "END")
	}
	writeAt(t, root+"/small", 0, "small")
	sources := map[string]func() Source{"directory": func() Source { return Directory(root) }}
	for _, command := range []string{sparseDialects[0], sparseDialects[3]} { // one has binary numbers, one text
		args := append(strings.Fields(command), "-cf", "-", "-C", root, "four", "nine", "small")
		data := imagetest.Run(t, args[0], args[1:]...)
		sources[command] = func() Source { return stream(data) }
	}
	for name, newSource := range sources {
		t.Run(name, func(t *testing.T) {
			eachFormat(t, func(t *testing.T, options mkimg.Options) {
				image, _ := build(t, options, newSource())
				options.Order = mkimg.OrderPath // through the spool
				spooled, _ := build(t, options, newSource())
				converted, result := build(t, options, openImage(t, spooled))
				if result.ImageBytes > 1<<20 {
					t.Errorf("the image has %d bytes", result.ImageBytes)
				}
				checkMarkers(t, image, hugeSizes)
				checkMarkers(t, converted, hugeSizes)
			})
		})
	}
}

func TestHugeDenseMembers(t *testing.T) {
	path, offset := filepath.Join(t.TempDir(), "tar"), int64(0)
	for name, header := range map[string]part{
		"four": file("four", "").set(atSize, fmt.Sprintf("%011o", hugeSizes["four"])),
		"nine": file("nine", "").set(atSize, base256(hugeSizes["nine"], 12)),
	} {
		writeAt(t, path, offset, string(header))
		offset += 512 + hugeSizes[name]
		writeAt(t, path, offset-3, "END")
		offset += -offset & 511
	}
	writeAt(t, path, offset, string(archive(file("small", "small"))))

	files, store := loadDeferred(t, open(t, path, Options{}))
	for name, size := range hugeSizes {
		equal(t, files.Root.Child(name).Size, size)
		equal(t, readContent(t, store.Content(files.Root.Child(name).Data), size-3), "END")
	}
	equal(t, readContent(t, store.Content(files.Root.Child("small").Data), 0), "small")

	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		imagetest.RequireLong(t)
		file, err := os.Open(path)
		must(t, err)
		defer file.Close()
		image, _ := build(t, options, Tar("pipe", onlyReader{file}, Options{}))
		checkMarkers(t, image, hugeSizes)
	})
}
