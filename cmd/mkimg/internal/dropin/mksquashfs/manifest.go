package mksquashfs

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
)

// creationTime is the time of an entry that no source has. It is nil where the build is to be
// reproducible without a time of its own.
func (j *job) creationTime() *time.Time {
	if j.newestTime {
		return nil
	}
	return cmp.Or(j.Options.ClampTime, dropin.Now())
}

// settlePseudo turns the pseudo definitions and the root's attributes into a manifest.
func (j *job) settlePseudo() error {
	definitions := make([]definition, len(j.pseudo))
	for i, line := range j.pseudo {
		var err error
		if definitions[i], err = parseDefinition(line); err != nil {
			return line.wrap(err)
		}
	}
	// They may be given in any order.
	slices.SortStableFunc(definitions, func(a, b definition) int {
		return cmp.Or(cmp.Compare(a.stage(), b.stage()), strings.Compare(a.path, b.path))
	})

	var manifest strings.Builder
	made := make(map[string]*definition)
	for i := range definitions {
		d := &definitions[i]
		keep, err := j.admit(d, made)
		if err != nil {
			return d.line.wrap(err)
		}
		if !keep {
			continue
		}
		if j.Options.Owner != nil {
			d.uid, d.gid = nil, nil
		}
		if d.creates() && d.kind != 'L' {
			d.mtime = cmp.Or(d.mtime, j.creationTime())
		}
		manifest.WriteString(d.manifestLine())
	}
	if keywords := j.root.keywords(); keywords != "" {
		fmt.Fprintf(&manifest, "./%s\n", keywords)
	}
	j.Options.ManifestText = manifest.String()
	return nil
}

// admit reports whether a definition takes effect, by mksquashfs's rules.
func (j *job) admit(d *definition, made map[string]*definition) (bool, error) {
	_, inSource := j.host.find(d.path)
	earlier := made[d.path]
	skip := func(why string) (bool, error) {
		j.Env.Warn(d.line.wrap(errors.New(why)).Error())
		return false, nil
	}
	switch exists := inSource || earlier != nil; {
	case !d.creates() && exists:
		return true, nil
	case d.kind == 'x':
		return false, errors.New("there is no such path")
	case d.kind == 'm':
		return skip("matches no path")
	case d.path == "/" && d.kind == 'd' && j.host.grafts[0].at != "":
		j.root = attributes{} // this describes the new root
		return true, nil
	case inSource:
		return skip("the source has this path, and it stays; exclude it to replace it")
	case earlier != nil && earlier.line.text == d.line.text:
		return false, nil
	case earlier != nil:
		return false, fmt.Errorf("%q defines the same path", earlier.line.text)
	case d.kind == 'L' && made[d.linkTo] == nil:
		return false, errors.New("there is no such pseudo file to link to")
	}
	parent := path.Dir(d.path)
	if kind, _ := j.host.find(parent); !kind.IsDir() && (made[parent] == nil || made[parent].kind != 'd') {
		return false, fmt.Errorf("there is no directory %q", parent)
	}
	made[d.path] = d
	return true, nil
}
