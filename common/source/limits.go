package source

import (
	"errors"
	"fmt"
	"strings"
)

// DefaultMaxEntries is the default of LoadOptions.MaxEntries.
const DefaultMaxEntries = 50_000_000

// docs/limits.md lists these.
const (
	maxNameLength   = 255  // Linux's NAME_MAX
	maxTargetLength = 4095 // Linux's PATH_MAX, less the NUL
	maxDepth        = 4096
	maxPathLength   = 64 << 10
	maxSymlinkHops  = 40 // as in Linux
	maxFileSize     = 1 << 50

	maxPaxSize       = 16 << 20
	maxGlobalPaxSize = 64 << 10 // small, because it is applied to every member
	maxSparseRuns    = 1 << 22
	maxAccountsSize  = 64 << 20

	maxLayers       = 4096
	maxDocumentSize = 16 << 20
	maxDocuments    = 4096
)

// checkPlace checks a name whose path has the given number of names and of bytes.
func checkPlace(name string, depth, pathLength int) error {
	switch {
	case len(name) > maxNameLength:
		return fmt.Errorf("a name of %d bytes is past the limit of %d", len(name), maxNameLength)
	case name == "" || name == "." || name == ".." || strings.IndexByte(name, 0) >= 0 || strings.IndexByte(name, '/') >= 0:
		return fmt.Errorf("%q cannot be a file's name", name)
	case depth > maxDepth:
		return fmt.Errorf("the path is deeper than the limit of %d levels", maxDepth)
	case pathLength > maxPathLength:
		return fmt.Errorf("the path is longer than the limit of %d bytes", maxPathLength)
	}
	return nil
}

func checkTarget(target string) error {
	switch {
	case target == "":
		return errors.New("the symlink has no target")
	case len(target) > maxTargetLength:
		return fmt.Errorf("a symlink target of %d bytes is past the limit of %d", len(target), maxTargetLength)
	case strings.IndexByte(target, 0) >= 0:
		return errors.New("the symlink's target holds a NUL byte")
	}
	return nil
}

// quote returns a name from a source for a message, with the middle of a very long one left out.
func quote(name string) string {
	const half = 200
	if len(name) > 2*half {
		name = name[:half] + "…" + name[len(name)-half:]
	}
	return fmt.Sprintf("%q", name)
}
