package catalog

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
)

// docs/limits.md lists these.
const (
	maxLayers       = 4096
	maxDocumentSize = 16 << 20
	maxDocuments    = 4096
)

var errTooLarge = fmt.Errorf("the document is past the limit of %d bytes", maxDocumentSize)

// readAll returns the bytes of a document, unchecked.
func (b Blob) readAll(ctx context.Context) ([]byte, error) {
	if b.Size > maxDocumentSize {
		return nil, errTooLarge
	}
	opened, err := b.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	if opened.Size > maxDocumentSize {
		return nil, errTooLarge
	}
	data, err := io.ReadAll(io.LimitReader(opened, maxDocumentSize+1))
	if len(data) > maxDocumentSize {
		return nil, errTooLarge
	}
	return data, err
}

// ReadDocument returns the bytes of a manifest or a configuration, which are checked.
func (b Blob) ReadDocument(ctx context.Context) ([]byte, error) {
	data, err := b.readAll(ctx)
	if err == nil {
		err = b.CheckSize(int64(len(data)))
	}
	if err == nil && b.Digest != "" {
		data, err = checkDocument(data, b)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.Name, err)
	}
	return data, nil
}

// checkDocument returns the part of data that the blob's digest covers.
func checkDocument(data []byte, b Blob) ([]byte, error) {
	digestOf := b.Digest.Algorithm().FromBytes
	err := CheckDigest("digest", digestOf(data), b.Digest)
	if err == nil {
		return data, nil
	}
	if payload := signedPayload(data); payload != nil && digestOf(payload) == b.Digest {
		return payload, nil
	}
	return nil, err
}

// decode reads a document, and counts it.
func decode[T any](ctx context.Context, c *Catalog, b Blob) (document T, err error) {
	c.documents++
	if c.documents > maxDocuments {
		return document, fmt.Errorf("there are more manifests than the limit of %d; pick one with Options.Tag", maxDocuments)
	}
	data, err := b.ReadDocument(ctx)
	if err != nil {
		return document, err
	}
	if err := json.Unmarshal(data, &document); err != nil {
		return document, fmt.Errorf("%s: %w", b.Name, err)
	}
	return document, nil
}
