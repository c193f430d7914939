package content

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"iter"
	"strings"
	"sync"
)

type outcome[T any] struct {
	value T
	err   error
}

// Await calls f, which may stall for ever, and waits for it only as long as ctx lasts. Go cannot
// interrupt a call, so an abandoned one runs on in a goroutine of its own. Then late, if not nil, gets
// its result.
func Await[T any](ctx context.Context, f func() (T, error), late func(T)) (T, error) {
	var none T
	switch {
	case ctx.Done() == nil:
		return f()
	case ctx.Err() != nil:
		return none, context.Cause(ctx)
	}
	done := make(chan outcome[T]) // without a buffer, so that exactly one side ends up with the result
	go func() {
		value, err := f()
		select {
		case done <- outcome[T]{value, err}:
		case <-ctx.Done():
			if late != nil {
				late(value)
			}
		}
	}()
	select {
	case o := <-done:
		return o.value, o.err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

// AwaitEach is Await for each step of a sequence. If ctx ends first, its cause comes last.
// iter.Pull2 cannot serve: it ends the program if the caller is locked to its thread.
func AwaitEach[T any](ctx context.Context, seq iter.Seq2[T, error]) iter.Seq2[T, error] {
	if ctx.Done() == nil {
		return seq
	}
	return func(yield func(T, error) bool) {
		steps, resume := make(chan outcome[T], 1), make(chan struct{}, 1)
		defer close(resume)
		go func() {
			defer close(steps)
			for value, err := range seq {
				steps <- outcome[T]{value, err}
				if _, goOn := <-resume; !goOn { // the next step may reuse this one's memory
					return
				}
			}
		}()
		for {
			select {
			case step, ok := <-steps:
				if !ok || !yield(step.value, step.err) {
					return
				}
				resume <- struct{}{}
			case <-ctx.Done():
				var none T
				yield(none, context.Cause(ctx))
				return
			}
		}
	}
}

// AbandonableReader reads from a program's own reader, and gives up on a Read when Ctx ends.
type AbandonableReader struct {
	Ctx  context.Context
	From io.Reader
	busy sync.Mutex // held during a Read of From
	gone bool       // From was closed
}

// An abandoned Read must not write into memory that its caller has put to other use, so each goes
// through one of these.
var bounceBuffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// Read implements io.Reader.
func (r *AbandonableReader) Read(p []byte) (int, error) {
	if r.Ctx.Done() == nil || inMemory(r.From) {
		return r.From.Read(p)
	}
	buffer := bounceBuffers.Get().(*[256 << 10]byte)
	n, err := Await(r.Ctx, func() (int, error) {
		r.busy.Lock()
		defer r.busy.Unlock()
		if r.gone {
			return 0, fs.ErrClosed
		}
		return r.From.Read(buffer[:min(len(p), len(buffer))])
	}, nil)
	copy(p, buffer[:n])
	if r.Ctx.Err() == nil {
		bounceBuffers.Put(buffer)
	}
	return n, err
}

// inMemory reports whether r is of a kind that cannot stall.
func inMemory(r io.Reader) bool {
	switch r.(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader:
		return true
	}
	return false
}

// Close closes From, if it can be closed. After an abandoned Read, that happens once the Read returns.
func (r *AbandonableReader) Close() error {
	closer, ok := r.From.(io.Closer)
	if !ok {
		return nil
	}
	if r.busy.TryLock() {
		r.gone = true
		r.busy.Unlock()
		return closer.Close()
	}
	go func() {
		r.busy.Lock()
		defer r.busy.Unlock()
		_ = closer.Close() // the build has already failed
	}()
	return context.Cause(r.Ctx)
}
