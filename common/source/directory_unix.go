//go:build unix

package source

import (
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
