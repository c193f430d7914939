//go:build !unix

package source

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Directory returns the source for a directory of the host. This system has no owners, xattrs or
// hard links to give.
func Directory(path string) Source { return &fsSource{fsys: os.DirFS(path), name: path} }

// PathAt returns the source in which a file of the host has the given path. A directory comes with
// all below it.
func PathAt(hostPath, path string) Source {
	return Generate(func(add func(Entry) error) error {
		return filepath.Walk(hostPath, func(name string, info fs.FileInfo, err error) error {
			if err != nil {
				return err
			}
			relative, err := filepath.Rel(hostPath, name)
			e := Entry{Path: path + "/" + filepath.ToSlash(relative), Mode: info.Mode(), ModTime: info.ModTime()}
			if info.Mode().IsRegular() {
				e.Size, e.Open = info.Size(), func() (io.ReadCloser, error) { return os.Open(name) }
			} else if err == nil && info.Mode().Type() == fs.ModeSymlink {
				e.Target, err = os.Readlink(name)
			}
			if err != nil {
				return err
			}
			return add(e)
		})
	})
}

func shareHost([]Source) {}

// PathsOf returns where the directory sources among sources have a folder of the host, such as
// "/var/cache". On this system it finds none.
func PathsOf(folder string, sources ...Source) (paths []string) { return nil }
