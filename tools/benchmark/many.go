package main

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

// A crowd is a kind of tree of many small, labelled files. tar2sqfs's time depends much on which: it
// searches a folder entry by entry.
type crowd struct {
	name    string
	folder  func(file int) string
	label   func(file int) int
	content func(dst []byte, file int, random *rand.Rand) []byte
}

var crowds = []crowd{{
	name: "7 to 240 bytes, 100 to a folder", content: repeatedNumber,
	folder: func(file int) string { return fmt.Sprintf("d%02d/d%02d", file/10_000, file/100%100) },
	label:  func(file int) int { return file % 100 },
}, {
	name: "up to 500 bytes, 1,000 to a folder", content: settings,
	folder: func(file int) string { return fmt.Sprintf("d%04d", file/1000) },
	label:  func(file int) int { return file / 100 % 50 },
}}

func repeatedNumber(dst []byte, file int, random *rand.Rand) []byte {
	size := 7 + random.IntN(234)
	for len(dst) < size {
		dst = fmt.Appendf(dst, "%06d\n", file)
	}
	return dst[:size]
}

func settings(dst []byte, file int, random *rand.Rand) []byte {
	dst = fmt.Appendf(dst, "# file %d\n", file)
	for range random.IntN(25) {
		dst = fmt.Appendf(dst, "setting_%d = %d\n", random.IntN(50), random.IntN(1000))
	}
	return dst
}

func (s *suite) manyTable() error {
	printHeader("files", "of", "program", "seconds", "ratio", "over its time for 100,000", "image MiB", "memory MiB")
	for _, c := range crowds {
		if !s.rows.MatchString(c.name) {
			continue
		}
		var fewest []figures
		for _, count := range []int{100_000, 1_000_000} {
			f, err := s.buildCrowd(c, count)
			if err != nil {
				return err
			}
			if fewest == nil {
				fewest = f
			}
			for i, name := range []string{"tar2sqfs", "mkimg, EROFS", "mkimg, SquashFS"} {
				fmt.Printf("| %d | %s | %s | %.2f | **%.2f** | %.1f | %.1f | %.0f |\n", count, c.name, name,
					f[i].seconds, f[i].seconds/f[0].seconds, f[i].seconds/fewest[i].seconds, f[i].size, f[i].memory)
			}
		}
	}
	return nil
}

func (s *suite) buildCrowd(c crowd, count int) ([]figures, error) {
	archive, image := filepath.Join(s.folder, "many.tar"), filepath.Join(s.folder, "theirs")
	file, err := os.Create(archive)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(c.write(file, count), file.Close()); err != nil {
		return nil, err
	}
	theirs := job{
		args:  []string{"tar2sqfs", "--quiet", "--compressor", "lz4", image},
		image: image, stdin: func() (io.ReadCloser, error) { return os.Open(archive) },
	}
	f, err := s.interleave(theirs, s.ourJob(scaleRows[0], archive), s.ourJob(scaleRows[1], archive))
	return f, errors.Join(err, os.Remove(archive))
}

// write makes a pax tar.
func (c crowd) write(out io.Writer, count int) error {
	buffered := bufio.NewWriterSize(out, mebibyte)
	archive, random := tar.NewWriter(buffered), rand.New(rand.NewPCG(1, 1))
	var data []byte
	for i := range count {
		data = c.content(data[:0], i, random)
		err := archive.WriteHeader(&tar.Header{
			Name: fmt.Sprintf("%s/file%07d.conf", c.folder(i), i), Mode: 0o644, Size: int64(len(data)), ModTime: time.Unix(1e9, 0),
			PAXRecords: map[string]string{"SCHILY.xattr.security.selinux": fmt.Sprintf("system_u:object_r:type%d_t:s0\x00", c.label(i))},
		})
		if err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), buffered.Flush())
}
