// Package kernel names the Linux releases that an image's features depend on.
//
// It is low-level. Start with mkimg.Options.Kernel and mkimg.Result.
package kernel

import (
	"fmt"
	"strconv"
	"strings"
)

// Version is a Linux release. The zero value means that none was chosen.
type Version struct{ Major, Minor, Patch uint16 }

// Parse reads "6.1", or a longer form such as "6.1.0-28-amd64".
func Parse(s string) (Version, error) {
	numbers := s
	if end := strings.IndexAny(s, "-+"); end >= 0 {
		numbers = s[:end]
	}
	var parts [3]uint16
	fields := strings.Split(numbers, ".")
	for i, field := range fields[:min(len(fields), len(parts))] {
		n, err := strconv.ParseUint(field, 10, 16)
		if err != nil {
			fields = nil
			break
		}
		parts[i] = uint16(n)
	}
	if len(fields) < 2 || parts[0] == 0 {
		return Version{}, fmt.Errorf("%q is not a Linux version such as 6.1", s)
	}
	return Version{parts[0], parts[1], parts[2]}, nil
}

// AtLeast reports whether v is other or a later release.
func (v Version) AtLeast(other Version) bool { return v.rank() >= other.rank() }

// Later returns the later of v and other.
func (v Version) Later(other Version) Version {
	if v.AtLeast(other) {
		return v
	}
	return other
}

func (v Version) rank() uint64 { return uint64(v.Major)<<32 | uint64(v.Minor)<<16 | uint64(v.Patch) }

// String returns the version as "6.1" or "2.6.35".
func (v Version) String() string {
	if v.Patch == 0 {
		return fmt.Sprintf("%d.%d", v.Major, v.Minor)
	}
	return fmt.Sprintf("%d.%d.%d", v.Major, v.Minor, v.Patch)
}

// MarshalText returns String's text.
func (v Version) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads what Parse does.
func (v *Version) UnmarshalText(text []byte) (err error) {
	*v, err = Parse(string(text))
	return err
}
