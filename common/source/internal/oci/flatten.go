package oci

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// Options are those of source.Options that concern a container image.
type Options struct {
	Tag, Platform string
	Aufs          bool
}

// Load flattens a container image. Its whiteouts act on its own layers, and not on earlier
// sources.
func Load(l *load.Loader, files Files, options Options) error {
	if l.Index != nil {
		return errors.New("a tar index needs a plain tar, and this is a container image")
	}
	image, err := selectImage(files, options)
	if err != nil {
		return err
	}
	if err := image.checkLayers(); err != nil {
		return err
	}
	markers := load.MarkersDelete
	if options.Aufs {
		if markers = load.MarkersStay; len(image.layers) != 1 {
			return fmt.Errorf("--aufs keeps one layer, and the image has %d", len(image.layers))
		}
	}
	l.HoldAll = true
	layers := unpackLayers(l, files, image)
	root := l.Tree.Root
	if len(root.Entries()) > 0 {
		root = tree.ImpliedDirectory()
	}
	for i, layer := range layers {
		name := fmt.Sprintf("layer %d (%s)", i+1, image.layers[i].name)
		if err = layer.err; err == nil {
			r := tarball.NewReader(l.Ctx, layer.Blob)
			r.Vouched = true
			err = r.AddAll(l.NewBuilder(root, markers), name)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	if root != l.Tree.Root {
		l.Merge(l.Tree.Root, root)
	}
	return nil
}

func (i *containerImage) checkLayers() error {
	if len(i.diffIDs) != len(i.layers) {
		return fmt.Errorf("the image has %d layers, and its configuration lists %d", len(i.layers), len(i.diffIDs))
	}
	for _, id := range i.diffIDs {
		if err := id.Validate(); err != nil {
			return fmt.Errorf("digest %s: %w", load.Quote(string(id)), err)
		}
	}
	for n, mediaType := range i.mediaTypes {
		if mediaType != "" && !strings.Contains(mediaType, ".tar") || strings.HasSuffix(mediaType, "encrypted") {
			return fmt.Errorf("layer %d has the media type %s, which is not supported", n+1, load.Quote(mediaType))
		}
	}
	return nil
}

// unpackedLayer is a layer as a plain tar whose digests were checked.
type unpackedLayer struct {
	content.Blob
	closer io.Closer // may be nil
	err    error
}

// unpackLayers works on several layers at a time. Each goroutine has a spool of its own, so that
// every layer lies in one piece. Layers after one that failed may be left out.
func unpackLayers(l *load.Loader, files Files, image *containerImage) []unpackedLayer {
	layers := make([]unpackedLayer, len(image.layers))
	var next atomic.Int64
	work := func(into *spool.Spool) {
		for i := next.Add(1) - 1; i < int64(len(layers)); i = next.Add(1) - 1 {
			if layers[i] = unpackLayer(l.Ctx, files, image.layers[i], image.diffIDs[i], into); layers[i].err != nil {
				next.Store(int64(len(layers)))
			}
		}
	}
	var running sync.WaitGroup
	for range min(l.Jobs, len(layers)) - 1 {
		into := spool.New(l.NewScratch)
		l.Own(into)
		running.Go(func() { work(into) })
	}
	work(l.Spool)
	running.Wait()
	for _, layer := range layers {
		if layer.closer != nil {
			l.Own(layer.closer)
		}
	}
	return layers
}

func unpackLayer(ctx context.Context, files Files, ref blobRef, diffID digest.Digest, into *spool.Spool) unpackedLayer {
	stored, closer, err := files(ref.name)
	if err != nil {
		return unpackedLayer{err: err}
	}
	if err = ref.checkSize(stored.Size); err == nil && ref.digest != "" {
		err = checkBlob(ctx, "digest", stored, ref.digest)
	}
	var plain content.Blob
	if err == nil {
		plain, _, err = tarball.Unpack(ctx, stored, 1) // one worker needs no Close
	}
	const what = "digest of the unpacked layer"
	if err == nil && plain.File != nil {
		if diffID != ref.digest {
			err = checkBlob(ctx, what, plain, diffID)
		}
		return unpackedLayer{plain, closer, err}
	}
	if err == nil {
		digester := diffID.Algorithm().Digester()
		if plain, err = into.AddAll(&content.WatchedReader{Ctx: ctx, From: io.TeeReader(plain.Stream, digester.Hash())}); err == nil {
			err = checkDigest(what, digester.Digest(), diffID)
		}
	}
	return unpackedLayer{Blob: plain, err: errors.Join(err, closer.Close())}
}

func checkBlob(ctx context.Context, what string, b content.Blob, want digest.Digest) error {
	got, err := want.Algorithm().FromReader(&content.WatchedReader{Ctx: ctx, From: io.NewSectionReader(b.File, 0, b.Size)})
	if err != nil {
		return err
	}
	return checkDigest(what, got, want)
}
