package main

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

var scaleRows = []row{{format: "erofs", ours: "-z lz4"}, {format: "squashfs", ours: "-z lz4"}}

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
