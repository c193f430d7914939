package mksquashfs

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// hostTree knows where on the host each path of the image comes from.
type hostTree struct {
	grafts []graft
	tops   []string         // the sources, which relative names in lists start from
	wanted map[string]reach // by image path; nil if all of each graft is wanted
}

// graft is a file or directory of the host, and its place in the image.
type graft struct {
	host string // absolute, with no symlink before its last name
	at   string // "" for the root, or "/NAME"
}

// hasRoot reports whether one directory of the host is the image's root.
func (h *hostTree) hasRoot() bool { return len(h.grafts) == 1 && h.grafts[0].at == "" }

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

// hostPath returns the file behind a path of the image, or "".
func (h *hostTree) hostPath(imagePath string) string {
	for _, g := range h.grafts {
		below, ok := strings.CutPrefix(imagePath+"/", g.at+"/")
		if !ok {
			continue
		}
		host := filepath.Join(g.host, below)
		if _, err := os.Lstat(host); err == nil {
			return host
		}
	}
	return ""
}

// listed is a file that a line of an exclude or sort list names.
type listed struct {
	info  fs.FileInfo
	paths []string // in the image; none if it is outside the sources
}

// lookUp finds a name from a list. One that starts with "/", "./" or "../" is the host's; any other
// is relative to each source.
func (h *hostTree) lookUp(name string) (files []listed) {
	candidates := []string{name}
	if !isHostPath(name) {
		candidates = nil
		for _, top := range h.tops {
			candidates = append(candidates, top+"/"+name)
		}
	}
	for _, candidate := range candidates {
		host, err := realPath(candidate)
		if err != nil {
			continue
		}
		if info, err := os.Lstat(host); err == nil {
			files = append(files, listed{info, h.imagePaths(host)})
		}
	}
	return files
}

// imagePaths returns the places in the image of a real path.
func (h *hostTree) imagePaths(host string) (paths []string) {
	for _, g := range h.grafts {
		if below, err := filepath.Rel(g.host, host); err == nil && filepath.IsLocal(below) {
			paths = append(paths, path.Join("/", g.at, filepath.ToSlash(below)))
		}
	}
	return paths
}

func isHostPath(name string) bool {
	return filepath.IsAbs(name) || strings.HasPrefix(name, "./") || strings.HasPrefix(name, "../")
}
