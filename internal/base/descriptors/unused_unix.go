//go:build unix

package descriptors

import (
	"os"

	"golang.org/x/sys/unix"
)

// unused returns how many more files the process may open.
func unused() int {
	const plenty = 1 << 16
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil || limit.Cur >= plenty {
		return plenty
	}
	const standard = 3
	open, _ := os.ReadDir("/dev/fd") // which a chroot may lack
	return int(limit.Cur) - max(len(open), standard)
}
