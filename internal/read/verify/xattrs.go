package verify

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
)

func (c *checker) checkXattrs(path string, n *lookup.Node) {
	if !n.HasXattrs {
		return
	}
	filters := c.image.Format().Filters
	if filters == lookup.BuiltFilters {
		if c.sets[n.XattrSet] {
			return
		}
		c.sets[n.XattrSet] = true
	}
	attrs, err := c.budget.Xattrs(n)
	if err != nil {
		c.problem(path, err)
		return
	}
	slices.SortFunc(attrs, func(a, b xattr.Attr) int { return strings.Compare(a.Name, b.Name) })
	for i, attr := range attrs {
		if i > 0 && attrs[i-1].Name == attr.Name {
			c.problem(path, fmt.Errorf("the xattr %q is repeated", attr.Name))
		}
		if message := surprise(attr); message != "" {
			c.warn(path, message)
		}
	}
	if filters == lookup.StoredFilters {
		c.checkFilter(path, n.Filter, attrs)
	}
}

// surprise tells what Linux would make of an xattr that it cannot use.
func surprise(attr xattr.Attr) string {
	var err error
	switch namespace, _ := xattr.Split(attr.Name); {
	case namespace == xattr.Foreign:
		return fmt.Sprintf("Linux does not show the xattr %q", attr.Name)
	case attr.Name == xattr.AccessACL || attr.Name == xattr.DefaultACL:
		_, err = xattr.DecodeACL(attr.Value)
	case attr.Name == xattr.Capability:
		_, err = xattr.DecodeCapabilities(attr.Value)
	}
	if err != nil {
		return fmt.Sprintf("Linux cannot use the value of %s: %v", attr.Name, err)
	}
	return ""
}

func (c *checker) checkFilter(path string, stored bloom.Word, attrs []xattr.Attr) {
	c.Filters++
	exact := bloom.Empty
	for _, attr := range attrs {
		exact = exact.With(lookup.NewXattrKey(attr.Name).Bits())
	}
	if stored&^exact == 0 { // a word that rules out less than it could is slow, but right
		return
	}
	for _, attr := range attrs {
		if key := lookup.NewXattrKey(attr.Name).Bits(); !stored.MayContain(key) {
			c.problem(path, fmt.Errorf("the xattr name filter %#08x hides %s (bit %d); it should be %#08x",
				uint32(stored), attr.Name, bits.TrailingZeros32(uint32(key)), uint32(exact)))
		}
	}
}
