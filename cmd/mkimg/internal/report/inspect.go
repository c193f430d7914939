package report

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/expansion"
	"github.com/mkimg/mkimg/internal/read/sealed"
)

// A surveyor is a reader of either format.
type surveyor interface {
	Survey(ctx context.Context) (*layout.Map, error)
	Describe(n *lookup.Inode) ([]layout.Fact, error)
}

func surveyorOf(img *lookup.Image) (surveyor, error) {
	s, ok := img.Backend().(surveyor)
	if !ok {
		return nil, fmt.Errorf("%w: mapping an image of %s", errors.ErrUnsupported, img.Format().Name)
	}
	return s, nil
}

// Inspection tells where an image's bytes went.
type Inspection struct {
	Image     string   `json:"image"`
	Format    string   `json:"format"`
	Size      int64    `json:"size"`
	Codecs    []string `json:"codecs"`
	BlockSize int      `json:"block_size"`
	// Kernel is the oldest Linux that mounts the image, or nil if none does.
	Kernel   *kernel.Version  `json:"kernel"`
	Needs    layout.Needs     `json:"needs"`
	Features []layout.Feature `json:"features"`

	// Regions add up to Size.
	Regions       []Region `json:"regions"`
	MetadataBytes int64    `json:"metadata_bytes"`
	BytesPerInode float64  `json:"bytes_per_inode"` // of metadata

	Files       Files         `json:"files"`
	Data        Data          `json:"data"`
	Xattrs      Xattrs        `json:"xattrs"`
	Directories []Directory   `json:"directories"` // the largest
	Facts       []layout.Fact `json:"facts"`
	// Verity is set by FindSeal.
	Verity *sealed.Description `json:"verity,omitempty"`

	spans []layout.Span
	root  *directory
}

// Region is all the bytes of one kind.
type Region struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`

	kind layout.Kind
}

// Files counts inodes by type.
type Files struct {
	Inodes      int64 `json:"inodes"`
	Regular     int64 `json:"regular"`
	Directories int64 `json:"directories"`
	Symlinks    int64 `json:"symlinks"`
	Special     int64 `json:"special"`
	HardLinks   int64 `json:"hard_links"` // paths beyond an inode's first
}

func (f *Files) add(mode tree.Mode) {
	f.Inodes++
	switch mode.Type() {
	case tree.Regular:
		f.Regular++
	case tree.Directory:
		f.Directories++
	case tree.Symlink:
		f.Symlinks++
	default:
		f.Special++
	}
}

// Subject is an image to report on.
type Subject struct {
	Name     string // of its file
	Image    *lookup.Image
	Offset   int64 // in the file
	MaxBytes int64 // for expansion.NewBudget
}

// Inspect maps an image and sums up its files.
func Inspect(ctx context.Context, subject Subject) (*Inspection, error) {
	img := subject.Image
	in := &Inspection{Image: subject.Name, Format: img.Format().Name, Size: subject.Offset + img.Storage().Size()}
	s, err := surveyorOf(img)
	if err != nil {
		return nil, err
	}
	// The walk comes first, since its errors have a path.
	data, xattrs := newDataTally(), newXattrTally(img.Format().Filters)
	if err := in.walk(ctx, img, expansion.NewBudget(img, subject.MaxBytes), data, xattrs); err != nil {
		return nil, err
	}
	m, err := s.Survey(ctx)
	if err != nil {
		return nil, err
	}
	in.Data, in.Xattrs = data.finish(m), xattrs.finish()
	in.root.addUp()
	in.Directories = in.root.largest()
	in.takeMap(m, subject.Offset)
	return in, nil
}

func (in *Inspection) walk(ctx context.Context, img *lookup.Image, budget *expansion.Budget, data *dataTally, xattrs *xattrTally) error {
	met := map[lookup.ID]bool{}
	var above []*directory
	for step, err := range img.Root().Walk("/") {
		if err = errors.Join(err, context.Cause(ctx)); err != nil {
			return err
		}
		n := step.Node
		if met[n.ID] {
			in.Files.HardLinks++
			continue
		}
		met[n.ID], above = true, above[:step.Depth]
		in.Files.add(n.Mode)
		err = xattrs.add(budget, n)
		switch {
		case step.Depth == 0:
			in.root = new(directory)
			above = append(above, in.root)
		case n.IsDir():
			above = append(above, above[step.Depth-1].addChild(step.Entry.Name))
		case n.Mode.Type() == tree.Regular && err == nil:
			err = data.add(budget, n, above[step.Depth-1])
		}
		if err != nil {
			return &fs.PathError{Op: "read", Path: step.Path, Err: err}
		}
	}
	return nil
}

func (in *Inspection) takeMap(m *layout.Map, offset int64) {
	if offset > 0 {
		shifted := []layout.Span{{Length: offset, Kind: layout.Outside}}
		for _, s := range m.Spans {
			s.Offset += offset
			shifted = append(shifted, s)
		}
		m.Spans = shifted
	}
	in.spans, in.BlockSize, in.Features, in.Facts = m.Spans, m.BlockSize, m.Features, m.Facts
	in.Codecs, in.Needs = append([]string{}, m.Codecs...), m.Needs()
	if oldest, ok := m.OldestKernel(); ok {
		in.Kernel = &oldest
	}
	for i, bytes := range m.Totals() {
		if kind := layout.Kind(i); bytes > 0 {
			in.Regions = append(in.Regions, Region{kind.String(), bytes, kind})
			if kind.IsMetadata() {
				in.MetadataBytes += bytes
			}
		}
	}
	in.BytesPerInode = math.Round(10*ratio(in.MetadataBytes, in.Files.Inodes)) / 10
}

// ratio is 0 if there is nothing to divide by.
func ratio(part, whole int64) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}

// grow adds to a sum of sizes, which sparse files could make overflow.
func grow(sum *int64, n int64) { *sum += min(n, math.MaxInt64-*sum) }
