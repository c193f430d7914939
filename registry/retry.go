package registry

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"
)

// docs/limits.md lists these.
const (
	maxFailures = 6
	// A stall has used up the whole timeout, so it counts as several failures.
	stallWeight = 3
	firstWait   = 250 * time.Millisecond
	longestWait = time.Minute
)

// passingError is a failure after which another try may succeed.
type passingError struct {
	error
	wait    time.Duration // that the registry asked for
	stalled bool
}

// cut does not wrap err: to whoever reads a layer, an unexpected EOF would mean a short blob.
func cut(err error) error {
	return passingError{error: fmt.Errorf("the connection was cut: %s", err.Error())}
}

func statusMayPass(status int) bool {
	return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status >= http.StatusInternalServerError && status != http.StatusNotImplemented
}

// retryAfter reads the header of that name, which holds seconds or a date.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(text); err == nil {
		return time.Until(date)
	}
	return 0
}

// backoff is exponential backoff with jitter, over the failures since the last progress.
type backoff struct {
	first           time.Duration
	tries, failures int
}

// wait returns nil when it is time for another try, and else the error to give up with.
func (b *backoff) wait(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	passing, ok := errors.AsType[passingError](err)
	if !ok {
		return err
	}
	b.tries++
	b.failures++
	if passing.stalled {
		b.failures += stallWeight - 1
	}
	if b.failures >= maxFailures {
		return fmt.Errorf("%w; gave up after %d tries", passing.error, b.tries)
	}
	if passing.wait > longestWait {
		return fmt.Errorf("%w; it asks to wait for %v, which is past the limit of %v", passing.error, passing.wait.Round(time.Second), longestWait)
	}
	usual := b.first << (b.tries - 1)
	select {
	case <-time.After(max(passing.wait, usual+rand.N(usual/4+1))):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// retry calls try until it succeeds or fails for good.
func (r *Repository) retry(ctx context.Context, try func() error) error {
	b := backoff{first: r.firstWait}
	for {
		err := try()
		if err == nil {
			return nil
		}
		if err := b.wait(ctx, err); err != nil {
			return r.explain(err)
		}
	}
}
