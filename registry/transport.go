package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	defaultTimeout = 20 * time.Second
	maxRedirects   = 10
	// slowestCommit is the bytes a second at which a registry may check and move an upload before it answers.
	slowestCommit = 5 << 20
)

// transport has a watchdog for each request: a timer that every byte in either direction sets back.
// A limit on the whole request would fail large layers on slow lines.
type transport struct {
	next     http.RoundTripper
	timeout  time.Duration
	answered atomic.Bool // the registry was there once
}

func newTransport(host string, options Options) (*transport, error) {
	config, err := newTLSConfig(host, options.CertDir)
	if err != nil {
		return nil, err
	}
	return &transport{timeout: cmp.Or(options.Timeout, defaultTimeout), next: &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, ForceAttemptHTTP2: true,
		DisableCompression: true, MaxIdleConnsPerHost: 8, IdleConnTimeout: 30 * time.Second,
	}}, nil
}

func checkRedirect(request *http.Request, via []*http.Request) error {
	if via[0].URL.Scheme == "https" && request.URL.Scheme != "https" {
		return fmt.Errorf("the registry redirects from HTTPS to plain HTTP, at %s", request.URL.Host)
	}
	if len(via) > maxRedirects {
		return fmt.Errorf("there are more redirects than the limit of %d", maxRedirects)
	}
	return nil
}

// RoundTrip returns a passingError for a failure or a status that may pass.
func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	dog := &watchdog{ctx: ctx, cancel: cancel, timeout: t.timeout}
	dog.timer = time.AfterFunc(t.timeout, func() {
		cancel(passingError{error: fmt.Errorf("timed out: %s was silent for %v", request.URL.Host, t.timeout), stalled: true})
	})
	watched := request.Clone(ctx)
	if request.ContentLength > 0 {
		watched.Body = &watchedUpload{ReadCloser: request.Body, dog: dog, size: request.ContentLength}
	}
	response, err := t.next.RoundTrip(watched)
	dog.timer.Stop()
	if err != nil {
		defer cancel(nil)
		return nil, cmp.Or(context.Cause(ctx), connectionError(err, t.answered.Load()))
	}
	t.answered.Store(true)
	response.Request, response.Body = request, &watchedDownload{response.Body, dog}
	if statusMayPass(response.StatusCode) {
		return nil, passingError{error: readStatus(response), wait: retryAfter(response.Header)}
	}
	return response, nil
}

type watchdog struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	timeout time.Duration
}

type watchedUpload struct {
	io.ReadCloser
	dog        *watchdog
	sent, size int64
}

func (u *watchedUpload) Read(p []byte) (int, error) {
	n, err := u.ReadCloser.Read(p)
	u.sent += int64(n)
	patience := u.dog.timeout
	if u.sent == u.size {
		patience += time.Duration(u.size/slowestCommit) * time.Second
	}
	u.dog.timer.Reset(patience)
	return n, err
}

// watchedDownload runs the timer only inside Read: a slow consumer is not the registry's fault.
type watchedDownload struct {
	io.ReadCloser
	dog *watchdog
}

func (d *watchedDownload) Read(p []byte) (int, error) {
	d.dog.timer.Reset(d.dog.timeout)
	n, err := d.ReadCloser.Read(p)
	d.dog.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = cmp.Or(context.Cause(d.dog.ctx), cut(err))
	}
	return n, err
}

func (d *watchedDownload) Close() error {
	defer d.dog.cancel(nil)
	return d.ReadCloser.Close()
}
