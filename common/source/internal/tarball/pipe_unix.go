//go:build unix

package tarball

import (
	"context"
	"errors"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
)

// interruptible makes a read from a silent pipe end with the context. Standard input blocks in
// the kernel, where no deadline reaches it.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	file, ok := r.(*os.File)
	if !ok {
		return &content.AbandonableReader{Ctx: ctx, From: r}
	}
	raw, err := file.SyscallConn()
	if err != nil {
		return r
	}
	_ = raw.Control(widenPipe) // only speed depends on it
	return &polledFile{ctx, file, raw}
}

type polledFile struct {
	ctx  context.Context
	file *os.File
	raw  syscall.RawConn
}

func (f *polledFile) Read(p []byte) (int, error) {
	const patience = 100 // milliseconds
	for waiting := true; waiting; {
		if err := context.Cause(f.ctx); err != nil {
			return 0, err
		}
		err := f.raw.Control(func(fd uintptr) {
			ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, patience)
			waiting = err == nil && ready == 0 || errors.Is(err, unix.EINTR)
		})
		if err != nil {
			return 0, err
		}
	}
	return f.file.Read(p)
}
