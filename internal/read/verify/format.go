package verify

import "github.com/mkimg/mkimg/common/lookup"

// newFormatCheck returns the check of an image's own structures. A view over an image, such as that
// of composefs with its objects, has none.
func newFormatCheck(img *lookup.Image) lookup.Check {
	if checker, ok := img.Backend().(lookup.Checker); ok {
		return checker.NewCheck()
	}
	return noStructures{}
}

type noStructures struct{}

func (noStructures) Inode(_, _ *lookup.Inode) []lookup.Problem { return nil }
func (noStructures) Block(lookup.Block) []lookup.Problem       { return nil }
func (noStructures) Finish() []lookup.Problem                  { return nil }
