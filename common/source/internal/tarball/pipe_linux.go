package tarball

import (
	"golang.org/x/sys/unix"
)

// widenPipe lets the writer of a pipe run further ahead, which saves most switches between the two.
func widenPipe(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) }
