package build

import (
	"context"
	"encoding/hex"
	"fmt"
	"os"
	"slices"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/verity"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// sideFiles are the files of a seal that lie beside the image, by their suffixes.
type sideFiles map[string]*outfile.File

var sideSuffixes = [...]string{verity.TreeSuffix, verity.RootHashSuffix, verity.SignatureSuffix}

// writes tells whether the seal has this side file. An appended tree without a signature has none.
func (v *Verity) writes(suffix string) bool {
	switch {
	case v == nil:
		return false
	case suffix == verity.TreeSuffix:
		return !v.Append
	case suffix == verity.SignatureSuffix:
		return v.Signer != nil
	}
	return !v.Append || v.Signer != nil
}

// createSideFiles starts them before the build, so that it fails early if they cannot be written.
func (r *run) createSideFiles(path string, image *outfile.File) error {
	for _, suffix := range sideSuffixes {
		if !r.Verity.writes(suffix) {
			continue
		}
		if !image.IsFile() {
			return fmt.Errorf("%s is not a file, so a separate tree or a signature cannot lie beside it; append the tree, or build into a file", path)
		}
		side := verity.SidePath(path, suffix)
		file, err := outfile.Create(side, slices.Concat(r.Inputs, r.Rules.Inputs(), []string{path})...)
		if err != nil {
			return err
		}
		r.sides[suffix] = file
		if head := file.OldBytes(0, headSize); !file.IsFile() || source.IsArchive(head) || startsImage(head) {
			return fmt.Errorf("%s: the seal would overwrite an archive, an image or a device; name another output", side)
		}
		// Like the image, they are no input if they lie in a source folder.
		r.Load.Skip = append(r.Load.Skip, file.Temporary()...)
		if old := file.Old(); old != nil {
			r.Load.Skip = append(r.Load.Skip, old)
		}
	}
	return nil
}

func (s sideFiles) close() {
	for _, file := range s {
		file.Close()
	}
}

// commit puts the image and its side files in place together.
func (r *run) commit(ctx context.Context, path string, image *outfile.File) error {
	var parts []outfile.Part
	for _, suffix := range sideSuffixes {
		if file := r.sides[suffix]; file != nil {
			size, err := r.outcome.Seal.finish(suffix, file)
			if err != nil {
				return err
			}
			parts = append(parts, outfile.Part{File: file, Size: size})
			r.outcome.Seal.SideFiles = append(r.outcome.Seal.SideFiles, verity.SidePath(path, suffix))
		}
	}
	if err := outfile.CommitTogether(ctx, append(parts, outfile.Part{File: image, Size: r.outcome.ImageBytes})...); err != nil {
		return err
	}
	if image.IsFile() {
		r.noteStaleSideFiles(path)
	}
	return nil
}

// finish writes what a side file still lacks, and returns its size.
func (s *Seal) finish(suffix string, file *outfile.File) (int64, error) {
	content := s.Signature
	switch suffix {
	case verity.TreeSuffix:
		return s.Tree.End(), nil
	case verity.RootHashSuffix:
		content = hex.AppendEncode(nil, s.RootHash) // without a newline, it is what was signed
	}
	n, err := file.WriteAt(content, 0)
	return int64(n), err
}

// noteStaleSideFiles removes nothing: someone else may have made them.
func (r *run) noteStaleSideFiles(path string) {
	for _, suffix := range sideSuffixes {
		side := verity.SidePath(path, suffix)
		if _, err := os.Stat(side); err == nil && r.sides[suffix] == nil {
			r.note(side + " is stale: this build did not write it, and systemd would still use it with the new image; remove it")
		}
	}
}
