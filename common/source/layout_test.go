package source_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

// These trees are ordinary for a source, and hard for a writer.

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	return data
}

func many(count int, entry func(i int) Entry) func() Source {
	return func() Source {
		return Generate(func(add func(Entry) error) (err error) {
			for i := 0; i < count && err == nil; i++ {
				err = add(entry(i))
			}
			return err
		})
	}
}

func checkSource(t *testing.T, newSource func() Source) {
	checkThroughKernel(t, load(t, LoadOptions{}, newSource()).snapshot(), newSource)
}

func TestLargeDirectories(t *testing.T) {
	checkSource(t, many(256+257+300, func(i int) Entry {
		switch {
		case i < 256:
			return Entry{Path: fmt.Sprint("256/", i)}
		case i < 256+257:
			return Entry{Path: fmt.Sprint("257/", i)}
		}
		return Entry{Path: fmt.Sprintf("long/%0255d", i)}
	}))
	for _, count := range []int{65536, 99000} {
		t.Run(fmt.Sprint(count), func(t *testing.T) {
			if count > 65536 {
				imagetest.RequireLong(t)
			}
			eachFormat(t, func(t *testing.T, options mkimg.Options) {
				image, _ := build(t, options, many(count, func(i int) Entry { return Entry{Path: fmt.Sprint(i), ModTime: time.Unix(int64(i), 0)} })())
				mounted := imagetest.Mount(t, image)
				entries, err := os.ReadDir(mounted)
				must(t, err)
				equal(t, len(entries), count)
				for _, entry := range entries {
					info, err := entry.Info()
					must(t, err)
					equal(t, fmt.Sprint(info.ModTime().Unix()), entry.Name())
				}
			})
		})
	}
}

func TestManyLinksToOneFile(t *testing.T) {
	const links = 70000
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		image, result := build(t, options, many(links, func(i int) Entry {
			if i == 0 {
				return Entry{Path: "f", Data: []byte("x")}
			}
			return Entry{Path: fmt.Sprint("d/", i), HardLink: "f"}
		})())
		equal(t, result.Inodes, 3)
		mounted := imagetest.Mount(t, image)
		equal(t, string(imagetest.Run(t, "stat", "-c", "%h", mounted+"/f", mounted+"/d/69999")), "70000\n70000\n")
	})
}

func TestTooManyIDsForSquashFS(t *testing.T) {
	withIDs := func(count int) Source {
		return many(count/2, func(i int) Entry {
			return Entry{Path: fmt.Sprint(i), UID: uint32(2 * i), GID: uint32(2*i + 1)}
		})()
	}
	_, _, err := tryBuild(t, mkimg.Options{Format: mkimg.SquashFS}, withIDs(65536))
	wantError(t, err, "limit of 65,535")
	image, _ := build(t, mkimg.Options{Format: mkimg.SquashFS}, withIDs(65534), Entries(Entry{Path: "last", UID: 1 << 30}))
	equal(t, string(imagetest.Run(t, "stat", "-c", "%u", imagetest.Mount(t, image)+"/last")), "1073741824\n")
}

func TestEveryLengthOfTargetAndXattr(t *testing.T) {
	checkSource(t, many(4095, func(i int) Entry {
		return Entry{
			Path: fmt.Sprint(i), Mode: os.ModeSymlink | 0o777, Target: strings.Repeat("t", i+1),
			Xattrs: xattrs{"trusted.a": strings.Repeat("v", i*1237%4095)},
		}
	}))
}

func TestCopyAfterAFullFragmentBlockIsStoredOnce(t *testing.T) {
	const size, count = 2048, 400 // a whole number of them fills a block
	files := func(last int) func() Source {
		return many(count+1, func(i int) Entry {
			if i == count {
				return Entry{Path: "last", Data: noise(uint64(last), size)}
			}
			return Entry{Path: fmt.Sprint(i), Data: noise(uint64(i), size)}
		})
	}
	checkSource(t, files(0))
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		options.Compression = "zstd:1"
		equal(t, bytes.Count(imageBytes(t, options, files(0)()), noise(0, size)[100:200]), 1)
	})
}

func TestNoiseInsideACompressibleFile(t *testing.T) {
	text := strings.Repeat("compressible\n", 100000)
	data := []byte(text + string(noise(1, 9<<20)) + text)
	checkSource(t, func() Source { return Entries(Entry{Path: "f", Data: data}) })
}

func TestMoreThanFourGiBOfFragments(t *testing.T) {
	imagetest.RequireLong(t)
	const size, count = 30000, 150000
	content := func(i int) []byte { return bytes.Repeat(fmt.Appendf(nil, "%09d\n", i), size/10) }
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		image, _ := build(t, options, many(count, func(i int) Entry {
			return Entry{Path: fmt.Sprint(i), Size: size, Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(content(i))), nil }}
		})())
		mounted := imagetest.Mount(t, image)
		for i := count - 1; i >= 0; i -= 97 {
			equal(t, bytes.Equal(readFile(t, fmt.Sprint(mounted, "/", i)), content(i)), true)
		}
	})
}
