package lookup_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

// measure also reports CPU time, which a busy machine disturbs less than the clock.
func measure(b *testing.B, name string, op func()) {
	b.Run(name, func(b *testing.B) {
		used := func() int64 {
			var usage syscall.Rusage
			must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
			return usage.Utime.Nano() + usage.Stime.Nano()
		}
		b.ReportAllocs()
		op()
		before := used()
		for b.Loop() {
			op()
		}
		b.ReportMetric(float64(used()-before)/float64(b.N), "cpu-ns/op")
	})
}

func check(b *testing.B, err error) {
	if err != nil { // must would add its own cost
		b.Fatal(err)
	}
}

func BenchmarkAbsentXattr(b *testing.B) {
	for _, format := range testimage.Formats {
		image := testimage.Build(b, mkimg.Options{Format: format}, testimage.Sample()...)
		for i, name := range []string{"filter", "scan"} {
			n := node(b, image.Open(b, lookup.Options{NoFilter: i == 1}), "/etc/hostname")
			measure(b, string(format)+"/"+name, func() {
				if _, found, err := n.Xattr(aclKey); found || err != nil {
					b.Fatal(found, err)
				}
			})
		}
	}
}

// numberedPages is a file in which each page is its number and then one letter.
type numberedPages struct{ offset uint64 }

func (r *numberedPages) Read(p []byte) (int, error) {
	var page [4096]byte
	for filled := copy(page[:], "x"); filled < len(page); {
		filled += copy(page[filled:], page[:filled])
	}
	binary.LittleEndian.PutUint64(page[:], r.offset/4096)
	n := copy(p, page[r.offset%4096:])
	r.offset += uint64(n)
	return n, nil
}

func hugeFile(size int64) source.Entry {
	return source.Entry{Path: "/huge", Size: size, Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.LimitReader(new(numberedPages), size)), nil
	}}
}

// BenchmarkHugeFile opens a file of 4 GiB, reads 4 KiB and closes it: in an image that has read
// there before, and in one just opened.
func BenchmarkHugeFile(b *testing.B) {
	const size = 4 << 30
	for _, format := range testimage.Formats {
		image := testimage.Build(b, mkimg.Options{Format: format, Compression: "lz4"}, hugeFile(size))
		for _, place := range []struct {
			name   string
			offset int64
		}{{"start", 0}, {"end", size - 4096}} {
			page := make([]byte, 4096)
			read := func(img *lookup.Image) {
				f, err := img.Open("huge")
				check(b, err)
				_, err = f.(io.ReaderAt).ReadAt(page, place.offset)
				if check(b, err); binary.LittleEndian.Uint64(page) != uint64(place.offset/4096) {
					b.Fatal("wrong data")
				}
				check(b, f.Close())
			}
			img := image.Open(b, lookup.Options{})
			measure(b, fmt.Sprintf("%s/again/%s", format, place.name), func() { read(img) })
			measure(b, fmt.Sprintf("%s/first/%s", format, place.name), func() { read(image.Open(b, lookup.Options{})) })
		}
	}
}

const textSize = 32 << 20

// workloads returns operations on an image of benchTree.
func workloads(b *testing.B, img *lookup.Image, paths []string) map[string]func() {
	random, page := rand.New(rand.NewPCG(1, 1)), make([]byte, 4096)
	return map[string]func(){
		"stat": func() {
			_, err := img.Lstat(paths[random.IntN(len(paths))])
			check(b, err)
		},
		"getxattr": func() { _, _ = img.Getxattr(paths[random.IntN(len(paths))], xattr.Capability) },
		"read": func() {
			f, err := img.Open("text")
			check(b, err)
			_, err = f.(io.ReaderAt).ReadAt(page, random.Int64N(textSize/4096)*4096)
			check(b, err)
		},
		"copy": func() {
			_, err := io.Copy(io.Discard, open(b, img, "text"))
			check(b, err)
		},
	}
}

// benchTree has 20,000 files without xattrs, in directories of 20 to 2,000.
func benchTree() (entries []source.Entry, paths []string) {
	for dir := 0; len(entries) < 20_000; dir++ {
		count := []int{20, 100, 2000}[dir%3]
		for _, e := range testimage.Crowd(fmt.Sprint("/usr/share/package-", dir), count) {
			e.Xattrs = nil
			entries, paths = append(entries, e), append(paths, e.Path[1:])
		}
	}
	return append(entries, source.Entry{Path: "/text", Data: testimage.Text(1, textSize)}), paths
}

// BenchmarkCaches turns each cache on and off, with the others as they are by default.
func BenchmarkCaches(b *testing.B) {
	entries, paths := benchTree()
	for _, format := range testimage.Formats {
		image := testimage.Build(b, mkimg.Options{Format: format}, entries...)
		for _, c := range []struct {
			name, workload string
			cache          lookup.Caches
		}{
			{"inode", "stat", lookup.InodeCache}, {"no-xattr", "getxattr", lookup.NoXattrCache}, {"name", "stat", lookup.NameCache},
			{"extent", "read", lookup.ExtentCache}, {"block", "stat", lookup.BlockCache}, {"block", "read", lookup.BlockCache},
		} {
			for i, caches := range []lookup.Caches{lookup.DefaultCaches | c.cache, lookup.DefaultCaches &^ c.cache} {
				op := workloads(b, image.Open(b, lookup.Options{Caches: caches}), paths)[c.workload]
				for i := 0; i < 5*len(paths) && caches&c.cache != 0 || i < len(paths)/10; i++ {
					op() // fills the caches
				}
				measure(b, fmt.Sprintf("%s/%s/%s/%s", format, c.name, c.workload, []string{"on", "off"}[i]), op)
			}
		}
	}
}

// BenchmarkAccess sets the memory map against system calls. "cold" opens the image for one stat.
func BenchmarkAccess(b *testing.B) {
	entries, paths := benchTree()
	for _, options := range []mkimg.Options{{Format: mkimg.EROFS, Compression: "none"}, {Format: mkimg.EROFS}, {Format: mkimg.SquashFS}} {
		path := testimage.Build(b, options, entries...).File(b)
		for _, workload := range []string{"cold", "read", "copy"} {
			for i, access := range []string{"mmap", "pread"} {
				open := func() *lookup.Image {
					img, err := mkimg.Open(path, mkimg.OpenOptions{Mmap: i == 0})
					check(b, err)
					return img
				}
				img := open()
				op := workloads(b, img, paths)[workload]
				if workload == "cold" {
					op = func() {
						img := open()
						_, err := img.Lstat(paths[0])
						check(b, err)
						check(b, img.Close())
					}
				}
				measure(b, fmt.Sprintf("%s%s/%s/%s", options.Format, options.Compression, workload, access), op)
				check(b, img.Close())
			}
		}
	}
}
