package expansion

import (
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
)

const (
	// By default any image may hold baseBytes, and bytesPerByte more for each of its own.
	baseBytes    = 16 << 30
	bytesPerByte = 1000

	// An extent or an xattr is work however short it is.
	leastExtent = 4 << 10
	leastItem   = 256
)

// Budget counts what an image expands to. It is not safe for concurrent use.
type Budget struct{ limit, left int64 }

// NewBudget returns a budget of limit bytes, or if that is 0 the default for the image.
func NewBudget(img *lookup.Image, limit int64) *Budget {
	if limit == 0 {
		limit = baseBytes + bytesPerByte*min(img.Storage().Size(), 1<<50)
	}
	return &Budget{limit, limit}
}

// Spend counts bytes, and fails with lookup.ErrLimit once they are too many.
func (b *Budget) Spend(bytes int64) error {
	if bytes > b.left {
		b.left = -1
		return lookup.ExceedsLimit(b.limit, "bytes of data and xattrs (Options.MaxBytes)")
	}
	b.left -= bytes
	return nil
}

// Exhausted reports whether the budget has refused something.
func (b *Budget) Exhausted() bool { return b.left < 0 }

// Xattrs returns the xattrs of n, and counts them.
func (b *Budget) Xattrs(n *lookup.Node) ([]xattr.Attr, error) {
	attrs, err := n.Xattrs()
	if err != nil {
		return nil, err
	}
	var bytes int64
	for _, attr := range attrs {
		bytes += int64(max(len(attr.Name)+len(attr.Value), leastItem))
	}
	return attrs, b.Spend(bytes)
}

// Extents passes use the extents of a regular file that are not holes, and counts them.
func (b *Budget) Extents(n *lookup.Node, use func(lookup.Extent)) error {
	data, err := n.Data()
	if err != nil {
		return err
	}
	for e, err := range data.Extents(0) {
		if err != nil {
			return err
		}
		cost := int64(leastItem)
		if e.Kind != lookup.Hole {
			cost = max(e.Length, leastExtent)
			use(e)
		}
		if err := b.Spend(cost); err != nil {
			return err
		}
	}
	return nil
}
