package mksquashfs

import (
	"cmp"
	"context"
	"io/fs"
	"math"
	"path"
	"path/filepath"
	"slices"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// settleOrder turns -sort's priorities into the list of files that go first.
func (j *job) settleOrder(ctx context.Context) error {
	if len(j.sort) == 0 {
		return nil
	}
	given, err := j.priorities()
	if err != nil {
		return err
	}
	files, err := j.regularFiles(ctx)
	slices.SortStableFunc(files, func(a, b string) int { return cmp.Compare(given.of(b), given.of(a)) })
	for _, file := range files {
		if given.of(file) == given.of(files[len(files)-1]) {
			break // the lowest follow anyway
		}
		j.Options.First = append(j.Options.First, file)
	}
	return err
}

// priorities holds what the sort files say, by image path.
type priorities map[string]int

func (j *job) priorities() (priorities, error) {
	given := make(priorities)
	for _, line := range j.sort {
		name, rest := pseudo.CutWord(line.text)
		priority, err := cflag.ParseInt(textfile.Trim(rest), math.MinInt16, math.MaxInt16)
		if err != nil {
			return nil, line.wrap(err)
		}
		for _, file := range j.lookUp(line, name) {
			for _, imagePath := range file.paths {
				given[imagePath] = priority
			}
		}
	}
	return given, nil
}

// of returns the priority of a path, or else of the nearest directory above that has one.
func (p priorities) of(name string) int {
	for ; ; name = path.Dir(name) {
		if priority, ok := p[name]; ok || name == "/" {
			return priority
		}
	}
}

// regularFiles returns the image paths of the sources' files that are not left out.
func (j *job) regularFiles(ctx context.Context) (files []string, err error) {
	for _, g := range j.host.grafts {
		err := filepath.WalkDir(g.host, func(host string, entry fs.DirEntry, err error) error {
			if err := cmp.Or(err, context.Cause(ctx)); err != nil {
				return err
			}
			imagePath := path.Join("/", g.at, filepath.ToSlash(host[len(g.host):]))
			excluded := imagePath != "/" && j.isExcluded(imagePath)
			if excluded && entry.IsDir() {
				return fs.SkipDir
			}
			if !excluded && entry.Type().IsRegular() {
				files = append(files, imagePath)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}
