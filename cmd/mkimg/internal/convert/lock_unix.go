//go:build unix

package convert

import (
	"os"

	"golang.org/x/sys/unix"
)

// lockFile waits until no other process holds the file, and holds it until it is closed. Where a
// file system has no locks, the work goes on without.
func lockFile(file *os.File) {
	for unix.Flock(int(file.Fd()), unix.LOCK_EX) == unix.EINTR { //nolint:errorlint // a bare errno
	}
}
