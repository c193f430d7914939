package mount

import (
	"errors"
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	// largestRead is what the kernel reads ahead.
	largestRead = 128 << 10
	bufferSize  = largestRead + 4<<10 // with room for the headers

	// pollFor is a little more than a program takes between a reply and its next request.
	pollFor = 30 * time.Microsecond
)

// A connection carries requests from the kernel to go-fuse, and the replies back.
//
// go-fuse's own loop sleeps between requests, and waking it costs more than answering: ls -l asks
// for two xattrs of each file, one after the other. So this is the leader/followers pattern. Only the
// leader reads the device. It answers a quick request itself and then polls for the next. Before it
// answers one that takes long, it lets a follower lead.
type connection struct {
	fd       int
	files    *fileSystem
	protocol *fuse.ProtocolServer
	patience time.Duration

	leader    sync.Mutex
	lastAsker uint32 // a thread id; only the leader uses it
}

// serve returns once the kernel has let go of the mount.
func (c *connection) serve(workers int) error {
	defer unix.Close(c.fd) //nolint:errcheck // a reply is complete when it is written
	if err := unix.SetNonblock(c.fd, true); err != nil {
		return err
	}
	if runtime.GOMAXPROCS(0) > 1 { // on one core, the poll would keep the program from asking
		c.patience = pollFor
	}
	errs := make([]error, workers+1) // one leads while the others decode
	var loops sync.WaitGroup
	for i := range errs {
		loops.Go(func() { errs[i] = c.loop() })
	}
	loops.Wait()
	if errors.Is(errs[0], unix.ENODEV) {
		return nil
	}
	return errs[0]
}

func (c *connection) loop() error {
	in, out := make([]byte, bufferSize), make([]byte, bufferSize)
	for {
		request, err := c.lead(in, out)
		if err != nil {
			return err
		}
		c.answer(request, out)
	}
}

// lead answers requests until it meets one that takes long, which it returns.
func (c *connection) lead(in, out []byte) ([]byte, error) {
	c.leader.Lock()
	defer c.leader.Unlock()
	for patience := time.Duration(0); ; patience = c.patience {
		request, err := c.receive(in, patience)
		if err != nil {
			return nil, err
		}
		alone := as[fuse.InHeader](request).Pid == c.lastAsker
		c.lastAsker = as[fuse.InHeader](request).Pid
		if takesLong(request, alone) {
			return request, nil
		}
		c.answer(request, out)
	}
}

// takesLong picks the reads of data that others may have to wait for. A short one from the only
// program that is asking is not worth waking a follower.
func takesLong(request []byte, alone bool) bool {
	in := as[fuse.InHeader](request)
	return in.Opcode == opRead && (!alone || as[fuse.ReadIn](request).Size >= largestRead)
}

// receive returns the next request. It polls for as long as its patience lasts, and then sleeps.
func (c *connection) receive(in []byte, patience time.Duration) ([]byte, error) {
	for start := time.Now(); ; {
		// The read cannot block, so the scheduler need not hear of it.
		n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(c.fd), uintptr(unsafe.Pointer(&in[0])), uintptr(len(in)))
		switch {
		case errno == 0:
			return in[:n], nil
		case errno == unix.EINTR || errno == unix.ENOENT: // the request was withdrawn
		case errno != unix.EAGAIN:
			return nil, errno
		case time.Since(start) >= patience:
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLIN}}, -1) // the read tells what is wrong
		}
	}
}

func (c *connection) answer(request, out []byte) {
	if reply := c.reply(request, out); reply != nil {
		_, _ = unix.Write(c.fd, reply) // it fails if the asker has gone
	}
}
