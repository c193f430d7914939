//go:build unix

package source

import (
	"os"
	"path"
	"path/filepath"

	"github.com/mkimg/mkimg/common/source/internal/hostdir"
	"github.com/mkimg/mkimg/common/source/internal/load"
)

// Directory returns the source for a directory of the host. It follows a symlink at path itself
// and none below it. A file that changes while it is read is an error.
func Directory(path string) Source { return &hostSource{path: path} }

// PathAt returns the source in which a file of the host, of any type, has the given path. A
// directory comes with all below it. A symlink is not followed, unless path is the root.
func PathAt(hostPath, path string) Source { return &hostSource{path: hostPath, at: path} }

type hostSource struct {
	resources
	path string
	at   string // in the tree
	host *hostdir.Host
}

func (s *hostSource) load(l *load.Loader) error { return s.host.Load(l, s.path, s.at) }

// shareHost gives the directory sources of one Load their common state.
func shareHost(sources []Source) {
	host := new(hostdir.Host)
	for _, source := range sources {
		if s, ok := source.(*hostSource); ok {
			s.host = host
		}
	}
}

// PathsOf returns where the directory sources among sources have a folder of the host, such as
// "/var/cache". It is for a caller that writes there while they are read.
func PathsOf(folder string, sources ...Source) (paths []string) {
	folder, err := filepath.Abs(folder)
	if err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	if err != nil {
		return nil
	}
	for _, source := range sources {
		if s, ok := source.(*hostSource); ok {
			if found, holds := s.pathOf(folder); holds {
				paths = append(paths, found)
			}
		}
	}
	return paths
}

// pathOf compares files and not names, since the source may be reached through a link or a bind mount.
func (s *hostSource) pathOf(folder string) (_ string, holds bool) {
	at, stat := path.Clean("/"+s.at), os.Lstat
	if at == "/" {
		stat = os.Stat
	}
	root, err := stat(s.path)
	if err != nil {
		return "", false
	}
	for above := folder; ; above = path.Dir(above) {
		if info, err := os.Stat(above); err == nil && os.SameFile(root, info) {
			return path.Join(at, folder[len(above):]), true
		}
		if above == "/" {
			return "", false
		}
	}
}
