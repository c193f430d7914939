package mkimg_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"testing/fstest"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

// An image is a source like any other, so one call converts SquashFS to EROFS.
func ExampleOpenSource() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	from := "testdata/sample.tar"
	for _, name := range []string{"root.squashfs", "root.erofs"} {
		src, err := mkimg.OpenSource(from, mkimg.SourceOptions{})
		if err != nil {
			log.Fatal(err)
		}
		defer src.Close()
		from = filepath.Join(dir, name)
		result, err := mkimg.Build(context.Background(), from, mkimg.Options{}, src)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.Format)
	}
	// Output:
	// squashfs
	// erofs
}

// Entries from Go lie over an fs.FS, and add what that cannot express.
func ExampleSource() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	files := source.FS(fstest.MapFS{"etc/motd": {Data: []byte("hello\n"), Mode: 0o644}})
	defer files.Close()
	extras := source.Entries(
		source.Entry{Path: "/dev/null", Mode: fs.ModeDevice | fs.ModeCharDevice | 0o666, Major: 1, Minor: 3},
		source.Entry{Path: "/home/ada/notes", Mode: 0o600, UID: 1000, GID: 1000, Data: []byte("to do\n"),
			Xattrs: map[string]string{"user.mime_type": "text/plain"}},
	)
	defer extras.Close()
	path := filepath.Join(dir, "root.erofs")
	if _, err := mkimg.Build(context.Background(), path, mkimg.Options{}, files, extras); err != nil {
		log.Fatal(err)
	}

	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()
	motd, _ := image.ReadFile("etc/motd")
	kind, _ := image.Getxattr("/home/ada/notes", "user.mime_type")
	fmt.Printf("%s%s\n", motd, kind)
	// Output:
	// hello
	// text/plain
}
