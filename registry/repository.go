package registry

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"

	oras "oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote"
	"oras.land/oras-go/v2/registry/remote/auth"
)

// Prefix marks a reference on a command line. Open takes one with or without it.
const Prefix = "docker://"

// Options say how to reach a registry. The zero value is ready to use.
type Options struct {
	// PlainHTTP speaks HTTP instead of HTTPS, so passwords travel in the clear.
	PlainHTTP bool
	// CertDir is a directory with more certificate authorities (*.crt) and with client certificates
	// (*.cert, each beside its *.key). The default is the registry's own in Docker's and Podman's certs.d.
	CertDir string
	// Timeout is how long the registry may be silent. The default is 20 seconds.
	Timeout time.Duration
	// Progress, if set, is told how much of the layers a source has downloaded, from one goroutine
	// at a time.
	Progress func(bytes, total int64)
}

// Repository is a repository of a registry, with a tag or a digest in it.
type Repository struct {
	remote    *remote.Repository
	options   Options
	login     *login
	firstWait time.Duration // before the first retry
}

// Open parses HOST[:PORT]/NAME[:TAG][@DIGEST], and contacts nobody yet. The default tag is latest.
// There is no default host.
func Open(reference string, options Options) (*Repository, error) {
	ref, err := parseReference(strings.TrimPrefix(reference, Prefix))
	if err != nil {
		return nil, err
	}
	next, err := newTransport(ref.Registry, options)
	if err != nil {
		return nil, err
	}
	r := &Repository{options: options, login: &login{ref: ref}, firstWait: firstWait}
	r.remote = &remote.Repository{Reference: ref, PlainHTTP: options.PlainHTTP, Client: &auth.Client{
		Client:     &http.Client{Transport: next, CheckRedirect: checkRedirect},
		Header:     http.Header{"User-Agent": {"mkimg"}},
		Cache:      auth.NewCache(),
		Credential: r.login.credential,
	}}
	return r, nil
}

func parseReference(text string) (oras.Reference, error) {
	host, name, _ := strings.Cut(text, "/")
	if _, _, hasUser := strings.Cut(host, "@"); hasUser && name != "" { // the message must not repeat it
		return oras.Reference{}, fmt.Errorf("a reference holds no user or password; %s", loginAdvice)
	}
	// As in Docker, a first part without a dot or a port is a name, such as "library".
	if name == "" || !strings.ContainsAny(host, ".:") && host != "localhost" {
		return oras.Reference{}, fmt.Errorf("%s%s names no registry; write %sHOST/NAME:TAG", Prefix, text, Prefix)
	}
	ref, err := oras.ParseReference(text)
	if err != nil {
		return ref, fmt.Errorf("%s%s: %w", Prefix, text, err)
	}
	// Docker Hub alone is served by another host than it is named by. Its own images are in library/.
	if ref.Host() != ref.Registry && !strings.Contains(ref.Repository, "/") {
		ref.Repository = "library/" + ref.Repository
	}
	return ref, nil
}

// String returns the whole reference, without Prefix.
func (r *Repository) String() string {
	ref := r.remote.Reference
	ref.Reference = r.tagOrDigest()
	return ref.String()
}

func (r *Repository) tagOrDigest() string { return cmp.Or(r.remote.Reference.Reference, "latest") }
