package convert

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"strconv"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// LayerType is the media type that containerd mounts, since 2.3.
const LayerType = "application/vnd.erofs.layer.v1"

// uploads is how many finished layers may be on their way while the next is built.
const uploads = 3

// Layer is the part of a Report about one layer.
type Layer struct {
	// Digest is also the layer's diff id, since no compression is wrapped around it.
	Digest       digest.Digest `json:"digest"`
	Bytes        int64         `json:"bytes"`
	SourceDiffID digest.Digest `json:"source_diff_id"`
	// New is false if the destination had the layer already.
	New   bool         `json:"new"`
	Needs layout.Needs `json:"needs"`
	*mkimg.Seal
}

// builtLayer is an EROFS image in a temporary file.
type builtLayer struct {
	*mkimg.Result
	file *outfile.Scratch
}

func (r *run) build(ctx context.Context, options mkimg.Options, from source.Source) (builtLayer, error) {
	defer from.Close()
	file, err := r.Destination.NewFile()
	if err != nil {
		return builtLayer{}, err
	}
	result, err := mkimg.BuildTo(ctx, file, options, from)
	if err == nil {
		err = file.Truncate(result.ImageBytes)
	}
	if err != nil {
		_ = file.Close() // it is not wanted
		return builtLayer{}, err
	}
	r.countCache(result.Cache)
	return builtLayer{result, file}, nil
}

func (r *run) countCache(layer *mkimg.CacheResult) {
	if total := r.report.Cache; total == nil {
		r.report.Cache = layer
	} else {
		total.Hits, total.Misses, total.ReusedBytes = total.Hits+layer.Hits, total.Misses+layer.Misses, total.ReusedBytes+layer.ReusedBytes
	}
}

func (r *run) convertLayers(ctx context.Context, from []source.Layer, options mkimg.Options) ([]Layer, error) {
	layers := make([]Layer, len(from))
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var storing errgroup.Group
	storing.SetLimit(uploads)
	for i := range from {
		built, err := r.buildAndCache(ctx, from[i], options)
		if err != nil {
			stop(fmt.Errorf("layer %d: %w", i+1, err))
			break
		}
		layers[i] = Layer{Bytes: built.ImageBytes, SourceDiffID: from[i].DiffID, Needs: built.Needs, Seal: built.Seal}
		storing.Go(func() error {
			defer built.file.Close()
			err := r.store(ctx, &layers[i], built.file)
			if err != nil {
				stop(err)
			}
			return err
		})
	}
	err := storing.Wait()
	return layers, cmp.Or(context.Cause(ctx), err)
}

func (r *run) buildAndCache(ctx context.Context, from source.Layer, options mkimg.Options) (builtLayer, error) {
	built, err := r.build(ctx, options, from.Source)
	if err != nil {
		return built, err
	}
	r.warn(built.Warnings...)
	if r.LayerCache != "" {
		if err := r.fillCache(ctx, from, built, options); err != nil {
			_ = built.file.Close() // it is not wanted
			return builtLayer{}, err
		}
	}
	return built, nil
}

// store fills in the layer's Digest and New.
func (r *run) store(ctx context.Context, layer *Layer, file *outfile.Scratch) (err error) {
	if layer.Digest, err = digest.FromReader(io.NewSectionReader(file, 0, layer.Bytes)); err != nil {
		return err
	}
	layer.New, err = r.putBlob(ctx, layer.descriptor(), file)
	return err
}

func (r *run) putBlob(ctx context.Context, d spec.Descriptor, file *outfile.Scratch) (isNew bool, err error) {
	if _, given := r.blobs.LoadOrStore(d.Digest, true); given {
		return false, nil
	}
	return r.Destination.PutBlob(ctx, d, file)
}

// descriptor tells of a dm-verity tree in the words of the draft EROFS image specification, which
// has none for a signature.
func (l *Layer) descriptor() spec.Descriptor {
	d := spec.Descriptor{MediaType: LayerType, Digest: l.Digest, Size: l.Bytes}
	if l.Seal == nil {
		return d
	}
	d.Annotations = map[string]string{
		"org.erofs.dmverity.root_digest": "sha256:" + l.RootHash,
		"org.erofs.dmverity.hash_offset": strconv.FormatInt(l.HashOffset, 10),
		"org.erofs.dmverity.block_size":  strconv.Itoa(l.VerityBlockSize),
	}
	if l.Signature != nil {
		d.Annotations["io.github.mkimg.dmverity.signature"] = base64.StdEncoding.EncodeToString(l.Signature)
	}
	return d
}
