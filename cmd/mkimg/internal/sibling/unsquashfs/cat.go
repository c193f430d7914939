package unsquashfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// cat prints the files that each pattern matches, in the order of the patterns. It follows symlinks.
func (j *job) cat(ctx context.Context) error {
	if len(j.picked) == 0 {
		return errors.New("-cat needs the paths of files")
	}
	failures := 0
	complain := func(format string, args ...any) {
		j.env.Warn(fmt.Sprintf(format, args...))
		failures++
	}
	for _, pattern := range j.picked {
		paths, err := j.expand(pattern)
		if err != nil {
			return fmt.Errorf("%q: %w", pattern, err)
		}
		if len(paths) == 0 {
			complain("%q matches no path", pattern)
		}
		for _, path := range paths {
			switch n, err := j.image.Resolve(path); {
			case errors.Is(err, lookup.ErrCorrupt):
				return err
			case err != nil:
				complain("%v", err)
			case n.Mode.Type() != tree.Regular:
				complain("%q is not a regular file", path)
			default:
				if err := j.print(ctx, n); err != nil {
					return fmt.Errorf("%q: %w", path, err)
				}
			}
		}
	}
	return j.finish(failures)
}

// expand returns the paths that match a pattern, as a shell would.
func (j *job) expand(pattern string) ([]string, error) {
	paths := []string{""}
	for name := range strings.FieldsFuncSeq(pattern, func(r rune) bool { return r == '/' }) {
		part, err := j.compileName(name)
		if err != nil {
			return nil, err
		}
		var next []string
		for _, dir := range paths {
			if name == "." || name == ".." {
				next = append(next, dir+"/"+name)
				continue
			}
			names, err := j.namesIn(dir)
			if err != nil {
				return nil, err
			}
			for _, entry := range names {
				if part.Match(entry.Name) {
					next = append(next, dir+"/"+entry.Name)
				}
			}
		}
		paths = next
	}
	return paths, nil
}

// namesIn returns nothing for a path that leads to no directory.
func (j *job) namesIn(path string) ([]lookup.Entry, error) {
	dir, err := j.image.Resolve(path + "/")
	switch {
	case errors.Is(err, lookup.ErrCorrupt):
		return nil, err
	case err != nil:
		return nil, nil
	}
	return dir.Entries()
}

func (j *job) print(ctx context.Context, n *lookup.Node) error {
	data, err := n.Data()
	if err == nil {
		_, err = data.WriteTo(j.env.Stdout)
	}
	return cmp.Or(err, context.Cause(ctx))
}
