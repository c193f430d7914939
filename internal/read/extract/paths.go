package extract

import (
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// Paths returns the Options.Wanted that takes some paths with all below them. It also takes the
// directories and symlinks on the way, so that each path means in the result what it means in the
// image. A path that the image lacks is tried as a glob, and is an error if that matches nothing.
// No paths at all take everything.
func Paths(img *lookup.Image, paths []string) (func(path string) bool, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	s := selection{image: img, onTheWay: map[string]bool{}, whole: map[string]bool{}}
	for _, pattern := range paths {
		matches, err := Expand(img, pattern)
		if err != nil {
			return nil, err
		}
		for _, match := range matches {
			end, err := s.follow("/", match, false)
			if err != nil {
				return nil, err
			}
			s.whole[end] = true
		}
	}
	return s.wants, nil
}

// Expand returns the path itself if the image has it, and else what it matches as a glob. Unless
// there is an error, all of them resolve, and so have no loop of symlinks.
func Expand(img *lookup.Image, pattern string) ([]string, error) {
	_, err := img.Lookup(pattern)
	if !errors.Is(err, fs.ErrNotExist) {
		return []string{pattern}, err
	}
	// A bad pattern is just a name that is not there.
	if matches, _ := fs.Glob(img, path.Join("/", pattern)[1:]); len(matches) > 0 {
		return matches, nil
	}
	return nil, err
}

// A selection holds paths that have no symlink before their last name.
type selection struct {
	image           *lookup.Image
	onTheWay, whole map[string]bool
}

// follow goes along a route from the directory at, notes each step, and returns where it ends.
func (s selection) follow(at, route string, throughLast bool) (string, error) {
	if strings.HasPrefix(route, "/") {
		at = "/"
	}
	names := strings.Split(route, "/")
	for i, name := range names {
		dir := at
		at = path.Join(dir, name)
		s.onTheWay[at] = true
		n, err := s.image.Lookup(at)
		if err != nil {
			return "", err
		}
		if n.Mode.Type() != tree.Symlink || i == len(names)-1 && !throughLast {
			continue
		}
		target, err := n.Target()
		if err != nil {
			return "", err
		}
		at, err = s.follow(dir, target, true)
		if err != nil {
			return "", err
		}
	}
	return at, nil
}

func (s selection) wants(name string) bool {
	if s.onTheWay[name] {
		return true
	}
	for name != "/" {
		name = path.Dir(name)
		if s.whole[name] {
			return true
		}
	}
	return false
}
