package mkimg_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"

	"github.com/mkimg/mkimg"
)

func ExampleBuild() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	src, err := mkimg.OpenSource("testdata/sample.tar", mkimg.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()

	path := filepath.Join(dir, "root.erofs")
	options := mkimg.Options{Compression: "zstd", FileContexts: "auto", Strict: true}
	result, err := mkimg.Build(context.Background(), path, options, src)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Format, result.Compression, "needs Linux", result.Kernel)

	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()
	fmt.Println(fs.Glob(image, "usr/bin/p*"))
	// Output:
	// erofs zstd:3 needs Linux 6.10
	// [usr/bin/ping usr/bin/ping6] <nil>
}
