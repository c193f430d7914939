package report

import (
	"context"
	"slices"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
)

// Comparison is layouts side by side.
type Comparison struct {
	Source  string    `json:"source,omitempty"` // that they were built from
	Layouts []*Layout `json:"layouts"`
}

// Layout is one image in a Comparison.
type Layout struct {
	*Inspection
	// Flags are those of build that differ between the layouts. Only a built one has them.
	Flags        string  `json:"flags,omitempty"`
	BuildSeconds float64 `json:"build_seconds,omitempty"`
	// ColdLookup is opening the image and finding a path, its inode and its SELinux label.
	ColdLookup Cost `json:"cold_lookup"`
	// RandomRead is reading 4 KiB of a file that has been looked up.
	RandomRead Cost `json:"random_read"`
}

// Measure is Inspect with the costs of reading.
func Measure(ctx context.Context, subject Subject) (*Layout, error) {
	img := subject.Image
	in, err := Inspect(ctx, subject)
	if err != nil {
		return nil, err
	}
	lookups, reads, err := chooseProbes(ctx, img, in)
	if err != nil {
		return nil, err
	}
	first, err := costOnce(img.Storage(), lookup.NoCaches, lookUp, lookups[len(lookups)-1])
	if err != nil {
		return nil, err
	}
	l, rawMetadata := &Layout{Inspection: in}, first.DecodedBytes == 0
	if l.ColdLookup, err = measure(ctx, img.Storage(), rawMetadata, lookUp, lookups); err != nil {
		return nil, err
	}
	if l.RandomRead, err = measure(ctx, img.Storage(), rawMetadata, readPage, reads); err != nil {
		return nil, err
	}
	return l, nil
}

// kinds returns those of the regions in any of the layouts, in order.
func (c *Comparison) kinds() (kinds []layout.Kind) {
	for _, l := range c.Layouts {
		for _, r := range l.Regions {
			kinds = append(kinds, r.kind)
		}
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}
