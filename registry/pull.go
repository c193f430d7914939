package registry

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/mkimg/mkimg/common/source"
)

// Source returns the image as a source, which downloads it when it is loaded. options.Tag stands in
// if the reference has no tag or digest.
func (r *Repository) Source(options source.Options) source.Source {
	if ref := r.remote.Reference; ref.Reference == "" && options.Tag != "" {
		ref.Reference = strings.TrimPrefix(options.Tag, "@")
		if ref.ValidateReference() == nil {
			tagged := *r
			tagged.remote = &remote.Repository{Reference: ref, PlainHTTP: r.remote.PlainHTTP, Client: r.remote.Client}
			r = &tagged
		}
	}
	return source.Remote(Prefix+r.String(), &puller{Repository: r}, options, r.options.Progress)
}

// puller is a source.Registry.
type puller struct {
	*Repository
	// What Resolve fetched is kept, because registries limit how many manifests a client may fetch.
	top      digest.Digest
	document []byte
}

const (
	manifestTypes = spec.MediaTypeImageIndex + ", " + spec.MediaTypeImageManifest +
		", application/vnd.docker.distribution.manifest.list.v2+json, application/vnd.docker.distribution.manifest.v2+json" +
		", application/vnd.docker.distribution.manifest.v1+prettyjws"
	maxManifestSize = 16 << 20
)

func (p *puller) Resolve(ctx context.Context) (spec.Descriptor, error) {
	var claimed digest.Digest
	err := p.retry(ctx, func() error {
		response, err := p.get(ctx, "manifests/"+p.tagOrDigest(), http.Header{"Accept": {manifestTypes}})
		if err != nil {
			return err
		}
		defer response.Body.Close()
		claimed = digest.Digest(response.Header.Get("Docker-Content-Digest"))
		p.document, err = io.ReadAll(io.LimitReader(response.Body, maxManifestSize+1))
		return err
	})
	if err != nil {
		return spec.Descriptor{}, err
	}
	if len(p.document) > maxManifestSize {
		return spec.Descriptor{}, fmt.Errorf("the manifest is past the limit of %d bytes", maxManifestSize)
	}
	// The source holds the bytes to this digest, so the user's counts before the registry's.
	if asked, err := p.remote.Reference.Digest(); err == nil {
		claimed = asked
	}
	p.top = cmp.Or(claimed, digest.FromBytes(p.document))
	return spec.Descriptor{Digest: p.top, Size: int64(len(p.document))}, nil
}

func (p *puller) FetchManifest(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error) {
	if d.Digest == p.top {
		return io.NopCloser(bytes.NewReader(p.document)), nil
	}
	return p.newDownload(ctx, "manifests/"+d.Digest.String(), manifestTypes, d.Size), nil
}

func (p *puller) FetchBlob(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error) {
	return p.newDownload(ctx, "blobs/"+d.Digest.String(), "*/*", d.Size), nil
}

// get returns a response of status 200 or 206. path is relative to the repository.
func (r *Repository) get(ctx context.Context, path string, header http.Header) (*http.Response, error) {
	ref, scheme := r.remote.Reference, "https"
	if r.options.PlainHTTP {
		scheme = "http"
	}
	address := fmt.Sprintf("%s://%s/v2/%s/%s", scheme, ref.Host(), ref.Repository, path)
	request, err := http.NewRequestWithContext(auth.AppendRepositoryScope(ctx, ref, auth.ActionPull), http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := r.remote.Client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return nil, readStatus(response)
	}
	return response, nil
}
