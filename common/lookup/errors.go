package lookup

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/internal/base/linux"
)

var (
	// ErrCorrupt is wrapped by every error that is due to a damaged image.
	ErrCorrupt = errors.New("corrupt image")
	// ErrLimit is wrapped by every error that is due to one of the stated limits.
	ErrLimit = errors.New("limit exceeded")
	// ErrNoXattr tells that a file has no xattr of the name asked for.
	ErrNoXattr = errors.New("no such attribute")
)

// The limits on what an image may hold.
const (
	MaxBlockSize    = 12 << 20          // decoded bytes in one unit of compression, as in EROFS
	MaxTargetLength = 64 << 10          // bytes in a symlink's target; Linux follows 4095
	MaxXattrBytes   = 32 << 20          // names and values of one inode
	MaxNameLength   = 256               // bytes in a directory entry's name; Linux makes 255
	MaxSymlinks     = linux.MaxSymlinks // followed in one path, as in Linux
	MaxDepth        = 4096              // directories above a file, in a walk
	MaxPathLength   = 64 << 10          // bytes in a path, in a walk
	MaxReadFile     = 1 << 30           // bytes in a file that Image.ReadFile returns

	// DefaultMaxEntries is the most that Options.MaxEntries is by default. It is less for a small
	// image, which could hold so many only by listing the same entries again and again.
	DefaultMaxEntries   = 50_000_000
	entriesInAnyImage   = 1_000_000
	pathBytesInAnyImage = 256 << 20
	pathBytesPerEntry   = 128
	entriesPerByte      = 8
)

// Corrupt returns an error that wraps ErrCorrupt, for damage at a byte offset of the image.
// The format may use %w.
func Corrupt(offset int64, format string, args ...any) error {
	return fmt.Errorf("%w at %#x: %w", ErrCorrupt, offset, fmt.Errorf(format, args...))
}

// corrupt is Corrupt for damage that a path locates better than an offset.
func corrupt(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrCorrupt, fmt.Errorf(format, args...))
}

// ExceedsLimit returns an error that wraps ErrLimit and reads "more than <limit> <what>".
func ExceedsLimit(limit int64, what string) error {
	return fmt.Errorf("%w: more than %d %s", ErrLimit, limit, what)
}
