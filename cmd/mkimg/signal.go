package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/mkimg/mkimg/internal/build/outfile"
)

// interruptGrace is how long a command gets to stop. It may be stuck in a read of a pipe.
const interruptGrace = 500 * time.Millisecond

// interruption is the cause of a context that a signal ended.
type interruption struct{ signal os.Signal }

func (interruption) Error() string { return "interrupted" }

// interruptible returns a context that a signal ends. The process ends soon after, in any case.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup, or in a script's background job
			signal.Notify(signals, s)
		}
	}
	go func() {
		cancel(interruption{<-signals})
		time.Sleep(interruptGrace)
		exit(ctx, report(os.Stderr, context.Cause(ctx)))
	}()
	return ctx
}

var exiting sync.Mutex

// exit ends the process. After Ctrl-C it dies of SIGINT, since only then does a shell stop its script.
func exit(ctx context.Context, status int) {
	exiting.Lock()
	outfile.PrepareToExit()
	if cause, ok := errors.AsType[interruption](context.Cause(ctx)); ok && cause.signal == os.Interrupt {
		signal.Reset(os.Interrupt)
		if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(os.Interrupt) == nil {
			time.Sleep(time.Second) // another thread may take the signal
		}
	}
	os.Exit(status)
}
