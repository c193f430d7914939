package load

import (
	"fmt"

	"github.com/mkimg/mkimg/internal/base/linux"
)

// docs/limits.md lists these.
const (
	maxDepth      = 4096
	maxPathLength = 64 << 10
	MaxFileSize   = 1 << 50
)

// CheckPlace checks a name whose path has the given number of names and of bytes.
func CheckPlace(name string, depth, pathLength int) error {
	switch {
	case depth > maxDepth:
		return fmt.Errorf("the path is deeper than the limit of %d levels", maxDepth)
	case pathLength > maxPathLength:
		return fmt.Errorf("the path is longer than the limit of %d bytes", maxPathLength)
	}
	return linux.CheckName(name)
}

// Quote returns a name from a source for a message, with the middle of a very long one left out.
func Quote(name string) string {
	const half = 200
	if len(name) > 2*half {
		name = name[:half] + "…" + name[len(name)-half:]
	}
	return fmt.Sprintf("%q", name)
}

// CheckRange returns an error that names a number outside its range.
func CheckRange(name string, value, least, most int64) error {
	if value < least || value > most {
		return fmt.Errorf("the %s %d is outside the range from %d to %d", name, value, least, most)
	}
	return nil
}
