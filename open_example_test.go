package mkimg_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
)

// sampleImage builds testdata/sample.tar, and returns the image's path and what removes it.
func sampleImage(name string) (path string, remove func()) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	src, err := mkimg.OpenSource("testdata/sample.tar", mkimg.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()
	path = filepath.Join(dir, name)
	if _, err := mkimg.Build(context.Background(), path, mkimg.Options{}, src); err != nil {
		log.Fatal(err)
	}
	return path, func() { _ = os.RemoveAll(dir) }
}

// An image is an io/fs file system that also knows owners, link counts and xattrs.
func ExampleOpen() {
	path, remove := sampleImage("root.squashfs")
	defer remove()

	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()

	programs, _ := fs.Glob(image, "usr/bin/*")
	fmt.Println(image.Format().Name, programs)

	info, err := image.Stat("bin/ping") // bin is a symlink to usr/bin
	if err != nil {
		log.Fatal(err)
	}
	node := info.Sys().(*lookup.Node)
	label, _ := image.Getxattr("/bin/ping", "security.selinux")
	fmt.Printf("%v %d %d:%d %s\n", info.Mode(), node.Nlink, node.UID, node.GID, bytes.TrimRight(label, "\x00"))
	// Output:
	// squashfs [usr/bin/ping usr/bin/ping6]
	// -rwxr-xr-x 2 0:0 system_u:object_r:ping_exec_t:s0
}

// With a key made once, the name filter answers for nearly every file that lacks the xattr.
func ExampleOpen_findCapabilities() {
	path, remove := sampleImage("root.erofs")
	defer remove()

	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()

	capability := lookup.NewXattrKey("security.capability")
	for step, err := range image.Root().Walk("/") {
		if err != nil {
			log.Fatal(err)
		}
		if _, found, err := step.Node.Xattr(capability); err != nil {
			log.Fatal(err)
		} else if found {
			fmt.Println(step.Path)
		}
	}
	counters := image.Counters().Xattrs
	fmt.Println(counters.Found, "found,", counters.FalsePositives, "scans in vain")
	// Output:
	// /usr/bin/ping
	// /usr/bin/ping6
	// 2 found, 0 scans in vain
}

// An image may lie anywhere in an io.ReaderAt, and be read within a small budget.
func ExampleOpenReaderAt() {
	path, remove := sampleImage("root.squashfs")
	defer remove()
	content, err := os.ReadFile(path)
	if err != nil {
		log.Fatal(err)
	}
	firmware := bytes.NewReader(append(make([]byte, 512), content...))

	image, err := mkimg.OpenReaderAt(firmware, firmware.Size(), mkimg.OpenOptions{
		Offset:  512,
		Options: lookup.Options{Caches: lookup.BlockCache, CacheBytes: 1 << 20},
	})
	if err != nil {
		log.Fatal(err)
	}
	hostname, err := image.ReadFile("etc/hostname")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", hostname)
	// Output: sample
}
