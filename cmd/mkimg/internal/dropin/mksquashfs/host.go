package mksquashfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/source"
)

// hostTree knows where on the host each path of the image comes from.
type hostTree struct {
	grafts  []graft
	exclude func(path string) bool // may be nil
}

// graft is one source.
type graft struct {
	host string // absolute, with no symlink before its last name
	at   string // "" for the root, or "/NAME"
}

func (j *job) findSources() error {
	operands := j.operands[:len(j.operands)-1]
	for _, operand := range operands {
		host, err := realPath(operand)
		if err != nil {
			return err
		}
		info, err := os.Lstat(host)
		if err != nil {
			return err
		}
		if len(operands) == 1 && info.IsDir() && !j.keepAsDirectory {
			j.host.grafts = []graft{{host, ""}}
			return nil
		}
		if filepath.Dir(host) == host {
			return errors.New("the host's root can only be the one source")
		}
		j.host.grafts = append(j.host.grafts, graft{host, j.freeName("/" + filepath.Base(host))})
	}
	const newRootMode = 0o777
	j.root.mode, j.root.mtime = cmp.Or(j.root.mode, new(uint16(newRootMode))), cmp.Or(j.root.mtime, j.creationTime())
	j.root.uid, j.root.gid = cmp.Or(j.root.uid, j.UID, ownID(os.Getuid())), cmp.Or(j.root.gid, j.GID, ownID(os.Getgid()))
	return nil
}

func (j *job) freeName(wanted string) string {
	name := wanted
	for n := 1; slices.ContainsFunc(j.host.grafts, func(g graft) bool { return g.at == name }); n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	if name != wanted {
		j.Env.Warn(fmt.Sprintf("two sources are called %q; the later one becomes %q", wanted[1:], name[1:]))
	}
	return name
}

// realPath follows the symlinks that lstat would.
func realPath(name string) (string, error) {
	dir, last := filepath.Split(name)
	if !filepath.IsAbs(dir) {
		working, err := os.Getwd()
		if err != nil {
			return "", err
		}
		dir = working + string(filepath.Separator) + dir // Join would drop "link/.."
	}
	dir, err := filepath.EvalSymlinks(dir)
	return filepath.Join(dir, last), err
}

func (h *hostTree) sources() []source.Source {
	if h.grafts[0].at == "" {
		return []source.Source{source.Directory(h.grafts[0].host)}
	}
	sources := make([]source.Source, len(h.grafts))
	for i, g := range h.grafts {
		sources[i] = source.PathAt(g.host, g.at)
	}
	return sources
}

// imagePaths returns where a name from an exclude or sort list is in the image. One that starts
// with "/", "./" or "../" is the host's; any other is relative to each source.
func (h *hostTree) imagePaths(name string) (paths []string) {
	for _, g := range h.grafts {
		host := name
		if !isHostPath(name) {
			host = g.host + "/" + name
		}
		host, err := realPath(host)
		if err != nil {
			continue
		}
		if _, err := os.Lstat(host); err != nil {
			continue
		}
		if below, err := filepath.Rel(g.host, host); err == nil && filepath.IsLocal(below) {
			paths = append(paths, path.Join("/", g.at, filepath.ToSlash(below)))
		}
	}
	return paths
}

func isHostPath(name string) bool {
	return filepath.IsAbs(name) || strings.HasPrefix(name, "./") || strings.HasPrefix(name, "../")
}

// find returns the type of what the sources have at a path of the image.
func (h *hostTree) find(imagePath string) (kind fs.FileMode, found bool) {
	if imagePath == "/" {
		return fs.ModeDir, true
	}
	if above, ok := h.find(path.Dir(imagePath)); !ok || !above.IsDir() || h.excludes(imagePath) {
		return 0, false
	}
	for _, g := range h.grafts {
		if below, ok := strings.CutPrefix(imagePath+"/", g.at+"/"); ok {
			if info, err := os.Lstat(filepath.Join(g.host, below)); err == nil {
				return info.Mode().Type(), true
			}
		}
	}
	return 0, false
}

func (h *hostTree) excludes(path string) bool {
	return h.exclude != nil && path != "/" && h.exclude(path)
}

type hostFile struct {
	path string // in the image
	size int64
}

// files lists the regular files that will reach the image.
func (h *hostTree) files(ctx context.Context) (files []hostFile, err error) {
	for _, g := range h.grafts {
		err := filepath.WalkDir(g.host, func(host string, entry fs.DirEntry, err error) error {
			if err := cmp.Or(err, context.Cause(ctx)); err != nil {
				return err
			}
			imagePath := path.Join("/", g.at, filepath.ToSlash(host[len(g.host):]))
			switch excluded := h.excludes(imagePath); {
			case excluded && entry.IsDir():
				return fs.SkipDir
			case excluded || !entry.Type().IsRegular():
				return nil
			}
			info, err := entry.Info()
			if err == nil {
				files = append(files, hostFile{imagePath, info.Size()})
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// ownID turns the -1 of a system without users into root.
func ownID(id int) *uint32 { return new(uint32(max(id, 0))) }
