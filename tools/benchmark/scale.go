package main

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

var scaleRows = []row{{format: "erofs", ours: "-z lz4"}, {format: "squashfs", ours: "-z lz4"}}

func (s *suite) manyTable() error {
	printHeader("files", "program", "seconds", "ratio", "image MiB", "memory MiB")
	archive, image := filepath.Join(s.folder, "many.tar"), filepath.Join(s.folder, "theirs")
	for _, count := range []int{100_000, 1_000_000} {
		file, err := os.Create(archive)
		if err != nil {
			return err
		}
		if err := errors.Join(writeSmallFiles(file, count), file.Close()); err != nil {
			return err
		}
		theirs := job{
			args:  []string{"tar2sqfs", "--quiet", "--compressor", "lz4", image},
			image: image, stdin: func() (io.ReadCloser, error) { return os.Open(archive) },
		}
		f, err := s.interleave(theirs, s.ourJob(scaleRows[0], archive), s.ourJob(scaleRows[1], archive))
		if err != nil {
			return err
		}
		for i, name := range []string{"tar2sqfs", "mkimg, EROFS", "mkimg, SquashFS"} {
			fmt.Printf("| %d | %s | %.2f | **%.2f** | %.1f | %.0f |\n", count, name, f[i].seconds, f[i].seconds/f[0].seconds, f[i].size, f[i].memory)
		}
	}
	return os.Remove(archive)
}

// writeSmallFiles writes a tar of different files of up to 500 bytes, 1000 to a directory.
func writeSmallFiles(out io.Writer, count int) error {
	buffered := bufio.NewWriterSize(out, mebibyte)
	archive, random := tar.NewWriter(buffered), rand.New(rand.NewPCG(1, 1))
	var data []byte
	for i := range count {
		data = fmt.Appendf(data[:0], "# file %d\n", i)
		for range random.IntN(25) {
			data = fmt.Appendf(data, "setting_%d = %d\n", random.IntN(50), random.IntN(1000))
		}
		err := archive.WriteHeader(&tar.Header{
			Name: fmt.Sprintf("d%04d/file%07d.conf", i/1000, i), Mode: 0o644, Size: int64(len(data)), ModTime: time.Unix(1e9, 0),
			PAXRecords: map[string]string{"SCHILY.xattr.security.selinux": fmt.Sprintf("system_u:object_r:type%d_t:s0\x00", i/100%50)},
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

func (s *suite) memoryTable() error {
	printHeader("copies of the tree, on a pipe", "format", "image MiB", "memory MiB")
	for _, copies := range []int{1, 10} {
		for _, r := range scaleRows {
			j := s.ourJob(r, "-")
			j.stdin = func() (io.ReadCloser, error) {
				in, out := io.Pipe()
				go func() { out.CloseWithError(s.writeCopies(out, copies)) }()
				return in, nil
			}
			f, err := j.run()
			if err = errors.Join(err, os.Remove(j.image)); err != nil {
				return err
			}
			fmt.Printf("| %d | %s | %.0f | %.0f |\n", copies, r.format, f.size, f.memory)
		}
	}
	return nil
}

// writeCopies writes a tar of the tree's regular files, several times, with no two copies alike.
func (s *suite) writeCopies(out io.Writer, copies int) error {
	buffered := bufio.NewWriterSize(out, mebibyte)
	archive := tar.NewWriter(buffered)
	for i := range copies {
		err := filepath.Walk(s.tree, func(path string, info fs.FileInfo, err error) error {
			if err != nil || !info.Mode().IsRegular() {
				return err
			}
			file, err := os.Open(path)
			if err != nil {
				return err
			}
			defer file.Close()
			if err := archive.WriteHeader(&tar.Header{Name: fmt.Sprintf("%d/%s", i, path[len(s.tree):]), Mode: 0o644, Size: info.Size()}); err != nil {
				return err
			}
			_, err = io.Copy(archive, shifted{file, byte(i)})
			return err
		})
		if err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), buffered.Flush())
}

// shifted adds to every byte, which changes the data but not how it compresses.
type shifted struct {
	io.Reader
	by byte
}

func (s shifted) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	for i := range p[:n] {
		p[i] += s.by
	}
	return n, err
}
