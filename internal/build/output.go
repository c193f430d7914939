package build

import (
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// headSize reaches past the magic numbers of archives and images.
const headSize = 4096

// createOutput starts the file at path, unless that would destroy what the user may still need.
func (r *run) createOutput(path string) (*outfile.File, error) {
	file, err := outfile.Create(path, slices.Concat(r.Inputs, r.Rules.Inputs())...)
	if err != nil {
		return nil, err
	}
	// No build writes an archive, so one at this path most likely means swapped arguments.
	if head, _ := file.OldHead(headSize); source.IsTar(head) {
		file.Close()
		return nil, fmt.Errorf("%s: the output would overwrite an archive; are the arguments swapped? If it is to go, remove it first", path)
	}
	r.newScratch, r.Load.Skip = file.NewScratch, file.Own()
	return file, nil
}
