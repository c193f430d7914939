package ocitest

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"
)

// Registry is a registry whose repositories all hold the same blobs and tags. Tests of faults wrap
// it in handlers of their own.
type Registry struct {
	Blobs Blobs
	Tags  map[string]digest.Digest

	mu       sync.Mutex
	requests []string
}

// NewRegistry returns an empty registry.
func NewRegistry() *Registry { return &Registry{Blobs: Blobs{}, Tags: map[string]digest.Digest{}} }

// Serve starts a server on loopback for the length of the test, and returns its HOST:PORT.
func Serve(t testing.TB, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// HideLogins points every search for credentials and certificates at an empty home, which it returns.
func HideLogins(t testing.TB) string {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("XDG_RUNTIME_DIR", home+"/run")
	for _, name := range []string{"REGISTRY_AUTH_FILE", "XDG_CONFIG_HOME", "DOCKER_CONFIG"} {
		t.Setenv(name, "")
	}
	return home
}

// Change lets a test change Blobs or Tags while requests of a failed pull may still arrive.
func (r *Registry) Change(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

// Count returns the number of requests so far with that method and that part in their path.
func (r *Registry) Count(method, part string) (count int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, request := range r.requests {
		if strings.HasPrefix(request, method) && strings.Contains(request, part) {
			count++
		}
	}
	return count
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // a cut upload fails its digest
	r.mu.Lock()
	r.requests = append(r.requests, request.Method+" "+request.URL.Path)
	name := path.Base(request.URL.Path)
	id, isTag := r.Tags[name]
	if !isTag {
		id = digest.Digest(name)
	}
	data, found := r.Blobs[id]
	if request.Method == http.MethodPut {
		r.put(w, request, name, body)
	}
	r.mu.Unlock()
	switch {
	case request.Method == http.MethodPut:
	case request.Method == http.MethodPost:
		w.Header().Set("Location", request.URL.Path+"session")
		w.WriteHeader(http.StatusAccepted)
	case found:
		w.Header().Set("Docker-Content-Digest", id.String())
		http.ServeContent(w, request, "", time.Time{}, bytes.NewReader(data))
	default:
		http.Error(w, `{"errors":[{"code":"MANIFEST_UNKNOWN","message":"manifest unknown"}]}`, http.StatusNotFound)
	}
}

func (r *Registry) put(w http.ResponseWriter, request *http.Request, name string, body []byte) {
	id := digest.FromBytes(body)
	switch {
	case name == "session" && request.URL.Query().Get("digest") != id.String():
		w.WriteHeader(http.StatusBadRequest)
		return
	case name != "session" && name != id.String():
		r.Tags[name] = id
	}
	r.Blobs[id] = body
	w.WriteHeader(http.StatusCreated)
}
