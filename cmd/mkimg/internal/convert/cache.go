package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// fillCache puts a layer where containerd looks before it downloads and converts the tar itself.
//
// The key is the tar's diff id alone, so the entry will lie over other images' layers too. A layer
// that has taken over something from those below it here is therefore built again, from its tar alone.
func (r *run) fillCache(ctx context.Context, layer source.Layer, built builtLayer, options mkimg.Options) error {
	if layer.Tar == nil {
		r.warn(mkimg.Warning{Message: "an EROFS layer needs no entry in the layer cache", Count: 1, Note: true})
		return nil
	}
	alone := func() source.Source {
		return source.Tar(layer.DiffID.String(), io.NewSectionReader(layer.Tar, 0, layer.Tar.Size()), source.Options{Aufs: true})
	}
	same, err := sameLayer(ctx, layer.Source, alone(), options.MaxEntries)
	if errors.As(err, new(notAlone)) && ctx.Err() == nil {
		r.warn(mkimg.Warning{Message: "a layer that makes no sense without those below it is not in the layer cache (" + err.Error() + ")", Count: 1})
		return nil
	}
	if err != nil {
		return err
	}
	if !same {
		if built, err = r.build(ctx, options, alone()); err != nil {
			return err
		}
		defer built.file.Close()
	}
	hex := layer.DiffID.Encoded()
	path := filepath.Join(r.LayerCache, layer.DiffID.Algorithm().String(), hex[:2], hex+".erofs")
	return writeEntry(ctx, path, built, inputsOf(options))
}

func inputsOf(o mkimg.Options) []string {
	return append([]string{o.FileContexts, o.Verity.SignKey, o.Verity.SignCert}, o.Inputs...)
}

// writeEntry puts the layer in place last, and removes one that is there first: containerd must
// never find a layer beside the root hash of another, or beside none when it is sealed.
func writeEntry(ctx context.Context, path string, built builtLayer, inputs []string) error {
	sidecar := path + ".dmverity"
	if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o755), outfile.CheckInputs(sidecar, inputs...)); err != nil {
		return err
	}
	file, err := outfile.Create(path, inputs...)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := io.CopyBuffer(io.NewOffsetWriter(file, 0), io.NewSectionReader(built.file, 0, built.ImageBytes), make([]byte, 1<<20)); err != nil {
		return err
	}
	if _, err := os.Lstat(sidecar); err == nil || built.Seal != nil {
		if err := cmp.Or(removeIfThere(path), removeIfThere(sidecar)); err != nil {
			return err
		}
	}
	if built.Seal != nil {
		text := fmt.Sprintf(`{"roothash":%q,"hashoffset":%d}`, built.RootHash, built.HashOffset)
		if err := writeWhole(ctx, sidecar, strings.NewReader(text)); err != nil {
			return err
		}
	}
	return file.Commit(ctx, built.ImageBytes)
}

func removeIfThere(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// writeWhole makes a small file that appears whole or not at all.
func writeWhole(ctx context.Context, path string, content io.Reader) error {
	file, err := outfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := io.Copy(io.NewOffsetWriter(file, 0), content)
	if err != nil {
		return err
	}
	return file.Commit(ctx, size)
}
