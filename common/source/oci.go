package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/tree"
)

// layoutSource is a directory that holds a container image.
type layoutSource struct {
	resources
	path    string
	options Options
}

func (s *layoutSource) load(l *loader) error {
	if err := l.loadImage(s, hostFiles(s.path), s.options); err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return nil
}

// loadImage flattens a container image. Its whiteouts act on its own layers, and not on earlier
// sources.
func (l *loader) loadImage(owner Source, files layoutFiles, options Options) error {
	if l.index != nil {
		return errors.New("a tar index needs a plain tar, and this is a container image")
	}
	image, err := selectImage(files, options)
	if err != nil {
		return err
	}
	if err := image.checkLayers(); err != nil {
		return err
	}
	markers := markersDelete
	if options.Aufs {
		if markers = markersStay; len(image.layers) != 1 {
			return fmt.Errorf("--aufs keeps one layer, and the image has %d", len(image.layers))
		}
	}
	l.holdAll = true
	layers := l.unpackLayers(owner, files, image)
	root := l.tree.Root
	if len(root.Entries()) > 0 {
		root = tree.ImpliedDirectory()
	}
	for i, layer := range layers {
		name := fmt.Sprintf("layer %d (%s)", i+1, image.layers[i].name)
		if err = layer.err; err == nil {
			r := newTarReader(l.ctx, layer.blob)
			r.vouched = true
			err = l.newBuilder(root, markers).addArchive(r, name)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	if root != l.tree.Root {
		l.merge(l.tree.Root, root)
	}
	return nil
}

func (i *containerImage) checkLayers() error {
	if len(i.diffIDs) != len(i.layers) {
		return fmt.Errorf("the image has %d layers, and its configuration lists %d", len(i.layers), len(i.diffIDs))
	}
	for _, id := range i.diffIDs {
		if err := id.Validate(); err != nil {
			return fmt.Errorf("digest %s: %w", quote(string(id)), err)
		}
	}
	for n, mediaType := range i.mediaTypes {
		if mediaType != "" && !strings.Contains(mediaType, ".tar") || strings.HasSuffix(mediaType, "encrypted") {
			return fmt.Errorf("layer %d has the media type %s, which is not supported", n+1, quote(mediaType))
		}
	}
	return nil
}

// merge lays the directory upper over lower. One that was only implied changes no metadata.
func (l *loader) merge(lower, upper *tree.Inode) {
	if implied := tree.ImpliedDirectory(); upper.Mode != implied.Mode || upper.UID != 0 || upper.GID != 0 ||
		upper.Mtime != implied.Mtime || upper.Xattrs != nil {
		pending := l.namedACLs[upper]
		if l.describe(lower, upper); pending != (aclTexts{}) {
			l.namedACLs[lower] = pending
		}
	}
	for _, entry := range upper.Entries() {
		if old := lower.Child(entry.Name); old != nil && old.IsDir() && entry.Inode.IsDir() {
			l.merge(old, entry.Inode)
		} else {
			lower.SetChild(entry.Name, entry.Inode)
		}
	}
}

// unpackedLayer is a layer as a plain tar whose digests were checked.
type unpackedLayer struct {
	blob
	closer io.Closer // may be nil
	err    error
}

// unpackLayers works on several layers at a time. Each goroutine has a spool of its own, so that
// every layer lies in one piece. Layers after one that failed may be left out.
func (l *loader) unpackLayers(owner Source, files layoutFiles, image *containerImage) []unpackedLayer {
	layers := make([]unpackedLayer, len(image.layers))
	var next atomic.Int64
	work := func(into *spool) {
		for i := next.Add(1) - 1; i < int64(len(layers)); i = next.Add(1) - 1 {
			if layers[i] = unpackLayer(l.ctx, files, image.layers[i], image.diffIDs[i], into); layers[i].err != nil {
				next.Store(int64(len(layers)))
			}
		}
	}
	var running sync.WaitGroup
	for range min(l.Jobs, len(layers)) - 1 {
		into := &spool{newScratch: l.NewScratch}
		owner.own(into)
		running.Go(func() { work(into) })
	}
	work(l.spool)
	running.Wait()
	for _, layer := range layers {
		if layer.closer != nil {
			owner.own(layer.closer)
		}
	}
	return layers
}

func unpackLayer(ctx context.Context, files layoutFiles, ref blobRef, diffID digest.Digest, into *spool) unpackedLayer {
	stored, closer, err := files(ref.name)
	if err != nil {
		return unpackedLayer{err: err}
	}
	if err = ref.checkSize(stored.size); err == nil && ref.digest != "" {
		err = checkBlob(ctx, "digest", stored, ref.digest)
	}
	var plain blob
	if err == nil {
		plain, _, err = unpack(ctx, stored, 1) // one worker needs no Close
	}
	const what = "digest of the unpacked layer"
	if err == nil && plain.file != nil {
		if diffID != ref.digest {
			err = checkBlob(ctx, what, plain, diffID)
		}
		return unpackedLayer{plain, closer, err}
	}
	if err == nil {
		digester := diffID.Algorithm().Digester()
		if plain, err = into.addAll(&watchedReader{ctx: ctx, from: io.TeeReader(plain.stream, digester.Hash())}); err == nil {
			err = checkDigest(what, digester.Digest(), diffID)
		}
	}
	return unpackedLayer{blob: plain, err: errors.Join(err, closer.Close())}
}

func checkBlob(ctx context.Context, what string, b blob, want digest.Digest) error {
	got, err := want.Algorithm().FromReader(&watchedReader{ctx: ctx, from: io.NewSectionReader(b.file, 0, b.size)})
	if err != nil {
		return err
	}
	return checkDigest(what, got, want)
}
