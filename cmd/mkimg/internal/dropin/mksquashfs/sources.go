package mksquashfs

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// sourceStyle is how the sources become a tree. With the source usr/lib:
type sourceStyle uint8

const (
	usualSources  sourceStyle = iota // its contents are the root's; several sources are kept
	keptSources                      // /lib
	wholePaths                       // /usr/lib
	listedByLines                    // /usr/lib without its contents; standard input names the sources
	listedByNULs
	tarSource // standard input is a tar
)

func (j *job) findSources() error {
	isDash := slices.Equal(j.operands, []string{"-"})
	switch {
	case j.style > wholePaths && !isDash:
		return errors.New(`with -tar or -cpiostyle the source must be "-", for standard input`)
	case j.style == tarSource:
		return nil
	case j.style > wholePaths:
		paths, err := j.readPaths()
		if err != nil {
			return err
		}
		return j.host.addWholePaths(paths, false)
	case isDash && !j.pseudo.DefinesRoot():
		return errors.New(`the source is "-", so give -tar, -cpiostyle, or a pseudo definition of "/" such as -p "/ d 755 0 0"`)
	case isDash:
		return nil
	case j.style == wholePaths:
		return j.host.addWholePaths(j.operands, true)
	default:
		return j.addGrafts()
	}
}

func (j *job) readPaths() ([]string, error) {
	list, err := io.ReadAll(io.LimitReader(j.Env.Stdin, textfile.MaxListSize+1))
	if len(list) > textfile.MaxListSize {
		return nil, fmt.Errorf("standard input: the list is past the limit of %d bytes", textfile.MaxListSize)
	}
	separator := map[sourceStyle]string{listedByLines: "\n", listedByNULs: "\x00"}[j.style]
	paths := slices.DeleteFunc(strings.Split(string(list), separator), func(path string) bool { return path == "" })
	if err == nil && len(paths) == 0 {
		err = errors.New("standard input names no file")
	}
	return paths, err
}

func (j *job) addGrafts() error {
	taken := make(map[string]bool)
	for _, operand := range j.operands {
		host, err := realPath(operand)
		if err != nil {
			return err
		}
		info, err := os.Lstat(host)
		if err != nil {
			return err
		}
		j.host.tops = append(j.host.tops, host)
		if len(j.operands) == 1 && info.IsDir() && j.style == usualSources {
			j.host.grafts = []graft{{host, ""}}
			return nil
		}
		if filepath.Dir(host) == host {
			return errors.New("the host's root can only be the one source")
		}
		name := j.freeName(filepath.Base(host), func(name string) bool { return taken[name] })
		taken[name] = true
		j.host.grafts = append(j.host.grafts, graft{host, "/" + name})
	}
	return nil
}

// freeName returns the first of NAME, NAME_1, NAME_2 and so on that the root does not have.
func (j *job) freeName(wanted string, isTaken func(string) bool) string {
	name := wanted
	for n := 1; isTaken(name); n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	if name != wanted {
		j.Env.Warn(fmt.Sprintf("the root already has %q, so the new entry becomes %q", wanted, name))
	}
	return name
}

func (j *job) sources() (sources []source.Source) {
	if j.style == tarSource {
		return []source.Source{source.Tar("standard input", j.Env.Stdin, source.Options{MayBeEmpty: true, IgnoreZeros: j.ignoreZeros})}
	}
	for _, g := range j.host.grafts {
		if g.at == "" {
			sources = append(sources, source.Directory(g.host))
		} else {
			sources = append(sources, source.PathAt(g.host, g.at))
		}
	}
	return sources
}
