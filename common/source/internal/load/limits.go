package load

import (
	"errors"
	"fmt"
	"strings"
)

// docs/limits.md lists these.
const (
	MaxNameLength   = 255  // Linux's NAME_MAX
	MaxTargetLength = 4095 // Linux's PATH_MAX, less the NUL
	maxDepth        = 4096
	maxPathLength   = 64 << 10
	maxSymlinkHops  = 40 // as in Linux
	MaxFileSize     = 1 << 50

	maxAccountsSize = 64 << 20
)

// CheckPlace checks a name whose path has the given number of names and of bytes.
func CheckPlace(name string, depth, pathLength int) error {
	switch {
	case len(name) > MaxNameLength:
		return fmt.Errorf("a name of %d bytes is past the limit of %d", len(name), MaxNameLength)
	case name == "" || name == "." || name == ".." || strings.IndexByte(name, 0) >= 0 || strings.IndexByte(name, '/') >= 0:
		return fmt.Errorf("%q cannot be a file's name", name)
	case depth > maxDepth:
		return fmt.Errorf("the path is deeper than the limit of %d levels", maxDepth)
	case pathLength > maxPathLength:
		return fmt.Errorf("the path is longer than the limit of %d bytes", maxPathLength)
	}
	return nil
}

func CheckTarget(target string) error {
	switch {
	case target == "":
		return errors.New("the symlink has no target")
	case len(target) > MaxTargetLength:
		return fmt.Errorf("a symlink target of %d bytes is past the limit of %d", len(target), MaxTargetLength)
	case strings.IndexByte(target, 0) >= 0:
		return errors.New("the symlink's target holds a NUL byte")
	}
	return nil
}

// Quote returns a name from a source for a message, with the middle of a very long one left out.
func Quote(name string) string {
	const half = 200
	if len(name) > 2*half {
		name = name[:half] + "…" + name[len(name)-half:]
	}
	return fmt.Sprintf("%q", name)
}

func CheckRange(name string, value, least, most int64) error {
	if value < least || value > most {
		return fmt.Errorf("the %s %d is outside the range from %d to %d", name, value, least, most)
	}
	return nil
}
