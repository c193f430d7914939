package mksquashfs

import (
	"errors"
	"math"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/hoststat"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// filter is all that keeps a source's paths and xattrs out of the image.
type filter struct {
	syntax   excludeSyntax
	excludes []listLine
	maxDepth int
	mounts   mountRule

	xattrsIn, xattrsOut *posixre.Regexp
}

const noLimit = math.MaxInt32

// mountRule is what becomes of another file system that is mounted inside a source.
type mountRule uint8

const (
	enterMounts mountRule = iota
	emptyMounts           // a directory stays, without its contents
	skipMounts
)

// pathTest reports whether a path of the image is left out.
type pathTest func(imagePath string) bool

func (j *job) settleFilter() error {
	if j.xattrsIn != nil || j.xattrsOut != nil {
		j.Options.ExcludeXattrFunc = func(name string) bool {
			return j.xattrsOut != nil && j.xattrsOut.MatchString(name) || j.xattrsIn != nil && !j.xattrsIn.MatchString(name)
		}
	}
	if j.style == tarSource {
		if err := j.checkTarFlags(); err != nil {
			return err
		}
	}
	if j.actions.RemovesLate() {
		j.holdDataBack()
	}
	tests, err := j.excludeTests()
	if j.host.wanted != nil {
		tests = append(tests, func(imagePath string) bool { return !j.host.isWanted(imagePath) })
	}
	if j.maxDepth != noLimit {
		tests = append(tests, func(imagePath string) bool { return strings.Count(imagePath, "/") > j.maxDepth })
	}
	if j.mounts != enterMounts {
		tests = append(tests, remembered(j.crossesMount()))
	}
	if j.actions.ExcludesAny() {
		tests = append(tests, remembered(func(imagePath string) bool { return j.actions.Excludes(j.scene(nil), imagePath) }))
	}
	if len(tests) > 0 {
		j.Options.ExcludeFunc = func(imagePath string) bool {
			return slices.ContainsFunc(tests, func(test pathTest) bool { return test(imagePath) })
		}
	}
	return err
}

// checkTarFlags refuses what needs files on the host, as mksquashfs does.
func (j *job) checkTarFlags() error {
	switch {
	case len(j.excludes) > 0 && j.syntax == literalExcludes:
		return errors.New("with -tar, -e and -ef need -wildcards")
	case len(j.sort) > 0 || j.mounts != enterMounts || !j.actions.IsEmpty():
		return errors.New("-sort, -action and -one-file-system do not go with -tar")
	default:
		return nil
	}
}

func (j *job) crossesMount() pathTest {
	devices := make(map[uint64]bool) // of the sources
	for _, top := range j.host.tops {
		if stat, err := hoststat.Lstat(top); err == nil {
			devices[stat.Device] = true
		}
	}
	foreign := func(imagePath string) (is, isDir bool) {
		stat, err := hoststat.Lstat(j.host.hostPath(imagePath))
		return err == nil && !devices[stat.Device] && j.host.wanted[imagePath] == notWanted, stat.Mode.Type() == tree.Directory
	}
	return func(imagePath string) bool {
		if above := path.Dir(imagePath); above != "/" {
			if inMount, _ := foreign(above); inMount {
				return true
			}
		}
		crosses, isDir := foreign(imagePath)
		return crosses && (!isDir || j.mounts == skipMounts)
	}
}

// remembered is for a test that costs a system call, since a build asks about each path often.
func remembered(test pathTest) pathTest {
	var lock sync.Mutex
	verdicts := make(map[string]bool)
	return func(imagePath string) bool {
		lock.Lock()
		defer lock.Unlock()
		verdict, known := verdicts[imagePath]
		if !known {
			verdict = test(imagePath)
			verdicts[strings.Clone(imagePath)] = verdict
		}
		return verdict
	}
}
