package build

import (
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/squashfs"
)

// headSize reaches past the magic numbers of archives and images.
const headSize = 4096

// createOutput starts the file at path, unless that would destroy what the user may still need.
func (r *run) createOutput(path string) (*outfile.File, error) {
	file, err := outfile.Create(path, slices.Concat(r.Inputs, r.Rules.Inputs())...)
	if err != nil {
		return nil, err
	}
	head := file.OldBytes(0, headSize)
	isImage := startsImage(head)
	// No build writes an archive, so one at this path most likely means swapped arguments.
	if !isImage && source.IsArchive(head) {
		file.Close()
		return nil, fmt.Errorf("%s: the output would overwrite an archive; are the arguments swapped? If it is to go, remove it first", path)
	}
	r.Pipeline.ParallelWrites = true
	r.newScratch, r.Load.Skip, r.Load.Replaced = file.NewScratch, file.Temporary(), file.Old()
	isImage = isImage || r.Offset > 0 && startsImage(file.OldBytes(r.Offset, headSize))
	// In a source folder, an earlier image is no input, nor is an empty file that is to hold the new one.
	if old := file.Old(); old != nil && old.Mode().IsRegular() && (isImage || old.Size() == 0) {
		r.Load.Skip = append(r.Load.Skip, old)
	}
	return file, nil
}

func startsImage(head []byte) bool {
	return !source.IsTar(head) && (squashfs.Detect(head) || erofs.Detect(head))
}
