package registry

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/test/ocitest"
)

// shortWriter lets some bytes of a body through, and then calls stop and cuts the connection.
type shortWriter struct {
	http.ResponseWriter
	left int
	stop func()
}

func (w *shortWriter) Write(p []byte) (int, error) {
	if len(p) <= w.left {
		w.left -= len(p)
		return w.ResponseWriter.Write(p)
	}
	_, _ = w.ResponseWriter.Write(p[:w.left])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	w.stop()
	panic(http.ErrAbortHandler)
}

func TestCutDownloadsGoOn(t *testing.T) {
	f := newFixture(t)
	const piece = 5000
	for name, test := range map[string]struct {
		honoursRange bool
		allowance    func(try int) int
		want         string
	}{
		"resumed again and again": {true, func(int) int { return piece }, ""},
		"without ranges":          {false, func(try int) int { return piece << (2 * try) }, ""},
		"never further":           {false, func(int) int { return piece }, "connection was cut"},
	} {
		t.Run(name, func(t *testing.T) {
			var tries atomic.Int32
			host := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
				if f.asksForBase(r) {
					if !test.honoursRange {
						r.Header.Del("Range")
					}
					f.ServeHTTP(&shortWriter{w, test.allowance(int(tries.Add(1))), func() {}}, r)
				}
				return f.asksForBase(r)
			})
			if err := f.pull(t, host+"/app:v1", plain); test.want != "" {
				wantError(t, err, "layer 1", test.want, "gave up")
			} else {
				must(t, err)
			}
			equal(t, tries.Load() > 1, true)
		})
	}
}

func TestBusyRegistriesAreAskedAgain(t *testing.T) {
	f := newFixture(t)
	for _, status := range []int{429, 500, 502, 503} {
		var requests atomic.Int32
		busyFor := func(count int32) string {
			requests.Store(0)
			return f.behind(t, func(w http.ResponseWriter, _ *http.Request) bool {
				isBusy := requests.Add(1) <= count
				if isBusy {
					w.WriteHeader(status)
				}
				return isBusy
			})
		}
		must(t, f.pull(t, busyFor(maxFailures-1)+"/app:v1", plain))
		wantError(t, f.pull(t, busyFor(maxFailures)+"/app:v1", plain), http.StatusText(status), "gave up after 6 tries")
	}
}

// The clock is synctest's, so nothing is waited for.
func TestWaitsGrowAndFollowRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := backoff{first: firstWait}
		waitFor := func(retry string) (time.Duration, error) {
			start := time.Now()
			err := b.wait(t.Context(), passingError{error: io.EOF, wait: retryAfter(http.Header{"Retry-After": {retry}})})
			return time.Since(start), err
		}
		for _, least := range []time.Duration{firstWait, 2 * firstWait} {
			waited, err := waitFor("")
			must(t, err)
			equal(t, waited >= least && waited < 2*least, true)
		}
		waited, err := waitFor("30")
		must(t, err)
		equal(t, waited, 30*time.Second)
		_, err = waitFor(time.Now().Add(time.Hour).UTC().Format(http.TimeFormat))
		wantError(t, err, "past the limit of 1m0s")

		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		equal(t, errors.Is(b.wait(ctx, cut(io.EOF)), context.DeadlineExceeded), true)
	})
}

func TestStalledRegistriesTimeOut(t *testing.T) {
	f := newFixture(t)
	for _, stall := range []func(http.ResponseWriter, *http.Request){
		func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		func(w http.ResponseWriter, r *http.Request) {
			r.Header.Del("Range")
			f.ServeHTTP(&shortWriter{w, 100, func() { <-r.Context().Done() }}, r)
		},
	} {
		host := ocitest.Serve(t, http.HandlerFunc(stall))
		wantError(t, f.pull(t, host+"/app:v1", Options{PlainHTTP: true, Timeout: 50 * time.Millisecond}), "timed out", "gave up after 2 tries")
	}
}

func TestPushSurvivesFaultsAndSendsNothingTwice(t *testing.T) {
	f, target := newFixture(t), ocitest.NewRegistry()
	var puts atomic.Int32
	host := ocitest.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			switch puts.Add(1) % 3 {
			case 1:
				panic(http.ErrAbortHandler)
			case 2:
				w.WriteHeader(http.StatusServiceUnavailable)
				return
			}
		}
		target.ServeHTTP(w, r)
	}))
	r := openQuick(t, host+"/app:v1", plain)
	for _, wantSent := range []bool{true, false} {
		for _, d := range append([]spec.Descriptor{f.manifest.Config}, f.manifest.Layers...) {
			sent, err := r.PushBlob(t.Context(), d, bytes.NewReader(f.Blobs[d.Digest]), nil)
			must(t, err)
			equal(t, sent, wantSent)
		}
	}
	must(t, r.PushManifest(t.Context(), f.top.MediaType, f.Blobs[f.top.Digest]))
	equal(t, len(target.Tags), 0)
	must(t, r.Tag(t.Context(), f.top.MediaType, f.Blobs[f.top.Digest]))
	must(t, f.pull(t, host+"/app:v1", plain))

	wrong := openQuick(t, host+"/app@sha256:"+strings.Repeat("0", 64), plain)
	wantError(t, wrong.Tag(t.Context(), f.top.MediaType, f.Blobs[f.top.Digest]), "its digest is "+f.top.Digest.String())
}
