// Package linux holds the limits that Linux sets on every file system, whatever a format could
// store.
package linux

import (
	"errors"
	"fmt"
	"strings"
)

const (
	// MaxName is NAME_MAX: the bytes in one name of a path.
	MaxName = 255
	// MaxPath is PATH_MAX less the NUL: the bytes in a symlink's target, or in the path that one
	// system call takes.
	MaxPath = 4095
	// MaxSymlinks is how many symlinks one path may lead through.
	MaxSymlinks = 40
)

// CheckName returns why a directory cannot have an entry of that name, or nil.
func CheckName(name string) error {
	switch {
	case len(name) > MaxName:
		return fmt.Errorf("a name of %d bytes is past the limit of %d", len(name), MaxName)
	case name == "" || name == "." || name == ".." || strings.IndexByte(name, 0) >= 0 || strings.IndexByte(name, '/') >= 0:
		return fmt.Errorf("%q cannot be a file's name", name)
	}
	return nil
}

// CheckTarget returns why a symlink cannot have that target, or nil.
func CheckTarget(target string) error {
	switch {
	case target == "":
		return errors.New("the symlink has no target")
	case len(target) > MaxPath:
		return fmt.Errorf("a symlink target of %d bytes is past the limit of %d", len(target), MaxPath)
	case strings.IndexByte(target, 0) >= 0:
		return errors.New("the symlink's target holds a NUL byte")
	}
	return nil
}
