package catalog

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// schema1 is Docker's first manifest. It has no configuration: each layer has a record of its own,
// as JSON inside a string. Both lists start at the top layer.
type schema1 struct {
	FSLayers []struct{ BlobSum digest.Digest }
	History  []struct{ V1Compatibility string }
}

func (w walk) addSchema1(manifest schema1, image Image) error {
	if len(manifest.FSLayers) != len(manifest.History) || len(manifest.History) == 0 {
		return fmt.Errorf("a schema 1 manifest has %d layers and %d records", len(manifest.FSLayers), len(manifest.History))
	}
	var steps []v1Step
	for i, layer := range slices.Backward(manifest.FSLayers) {
		blob, err := w.blobs.blob(spec.Descriptor{Digest: layer.BlobSum, Size: unknownSize})
		if err != nil {
			return err
		}
		steps = append(steps, v1Step{[]byte(manifest.History[i].V1Compatibility), blob})
	}
	if err := image.setV1Steps(steps); err != nil {
		return err
	}
	return w.add(image, nil)
}

// v1Step is a layer with its record, as schema 1 and the first docker save have them.
type v1Step struct {
	record json.RawMessage
	layer  Blob
}

// v1Record is what a record says of its own step. The top one also has the image's settings.
type v1Record struct {
	Parent          string
	Created         *time.Time
	Author, Comment string
	Throwaway       bool                   // the step changed no file
	Container       struct{ Cmd []string } `json:"container_config"`
	spec.Platform
}

// setV1Steps takes the layers, lowest first, and makes today's kind of configuration of their records.
func (i *Image) setV1Steps(steps []v1Step) error {
	var history []spec.History
	var r v1Record
	for _, step := range steps {
		r = v1Record{Platform: spec.Platform{OS: "linux", Architecture: "amd64"}} // all that the first Docker ran on
		if err := json.Unmarshal(step.record, &r); err != nil {
			return fmt.Errorf("the record of %s: %w", step.layer.Name, err)
		}
		history = append(history, spec.History{
			Created: r.Created, CreatedBy: strings.Join(r.Container.Cmd, " "), Author: r.Author, Comment: r.Comment, EmptyLayer: r.Throwaway,
		})
		if !r.Throwaway {
			i.Layers = append(i.Layers, Layer{Blob: step.layer})
		}
	}
	if i.Platform.OS == "" {
		i.Platform = r.Platform
	}
	var top struct{ Config json.RawMessage }
	topErr := json.Unmarshal(steps[len(steps)-1].record, &top)
	config, err := json.Marshal(struct {
		Created *time.Time `json:"created,omitempty"`
		Author  string     `json:"author,omitempty"`
		spec.Platform
		Config  json.RawMessage `json:"config,omitempty"`
		History []spec.History  `json:"history"`
	}{r.Created, r.Author, r.Platform, top.Config, history})
	i.Config = memoryBlob("the configuration", config)
	return errors.Join(topErr, err)
}

func memoryBlob(name string, data []byte) Blob {
	return Blob{Name: name, Size: unknownSize, Open: func(context.Context) (Opened, error) {
		return Opened{ReadCloser: io.NopCloser(bytes.NewReader(data))}, nil
	}}
}

// signedPayload returns a schema 1 manifest as it was before its signatures were spliced in, which
// is what its digest covers. Each signature says how many bytes to keep, and what to put after them.
// It returns nil for any other document.
func signedPayload(manifest []byte) []byte {
	var signed struct{ Signatures []struct{ Protected string } }
	if json.Unmarshal(manifest, &signed) != nil || len(signed.Signatures) == 0 {
		return nil
	}
	var splice struct {
		FormatLength int
		FormatTail   string
	}
	header, err := base64.RawURLEncoding.DecodeString(signed.Signatures[0].Protected)
	if err != nil || json.Unmarshal(header, &splice) != nil {
		return nil
	}
	tail, err := base64.RawURLEncoding.DecodeString(splice.FormatTail)
	if err != nil || splice.FormatLength < 0 || splice.FormatLength > len(manifest) {
		return nil
	}
	return slices.Concat(manifest[:splice.FormatLength], tail)
}

// digestOfDocument is the digest by which a registry knows a manifest.
func digestOfDocument(data []byte) digest.Digest {
	if payload := signedPayload(data); payload != nil {
		data = payload
	}
	return digest.FromBytes(data)
}
