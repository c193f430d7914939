package mksquashfs

import (
	"cmp"
	"errors"
	"math"
	"path"
	"slices"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// settleOrder turns -sort's priorities into the list of files that go first.
func (j *job) settleOrder(files []hostFile) error {
	priorities := make(map[string]int)
	for _, line := range j.sort {
		name, rest := cutWord(line.text)
		priority, err := cflag.ParseInt(textfile.Trim(rest), math.MinInt16, math.MaxInt16)
		if err != nil {
			return line.wrap(err)
		}
		paths := j.host.imagePaths(name)
		if len(paths) == 0 {
			j.Env.Warn(line.wrap(errors.New("matches no path")).Error())
		}
		for _, imagePath := range paths {
			priorities[imagePath] = priority
		}
	}

	type ranked struct {
		path     string
		priority int
	}
	order := make([]ranked, len(files))
	for i, file := range files {
		order[i] = ranked{file.path, inherited(priorities, file.path)}
	}
	slices.SortStableFunc(order, func(a, b ranked) int { return cmp.Compare(b.priority, a.priority) })
	for _, file := range order {
		if file.priority == order[len(order)-1].priority {
			break // the lowest follow anyway
		}
		j.Options.First = append(j.Options.First, file.path)
	}
	return nil
}

// inherited returns the priority of a path, or else of the nearest directory above that has one.
func inherited(priorities map[string]int, name string) int {
	for ; ; name = path.Dir(name) {
		if priority, ok := priorities[name]; ok || name == "/" {
			return priority
		}
	}
}
