package lookup

import (
	"bytes"
	"fmt"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/xattr"
)

// xattrSet is Inode.XattrSet, as a cache key.
type xattrSet uint32

func (s xattrSet) spread() uint64 { return uint64(s) }

func (n *Node) initXattrs() {
	img := n.image
	n.stripe = &img.storage.count.xattrs[shardOf(n.ID)]
	if !n.HasXattrs {
		img.markBare(n)
	} else if img.format.Filters == StoredFilters && !img.storage.options.NoFilter {
		n.filter.Store(uint32(n.Filter))
	}
}

// Xattr looks up one xattr. A name that the inode's filter rules out costs a few nanoseconds, with
// no read and no allocation. The value is shared, so it must not be changed.
func (n *Node) Xattr(key XattrKey) (value []byte, found bool, err error) {
	if !bloom.Word(n.filter.Load()).MayContain(key.bits) {
		n.stripe.answers[RuledOut].Add(1)
		return nil, false, nil
	}
	_, scan, err := n.search(key)
	return scan.Value, scan.Found, err
}

// Answer tells how an xattr lookup was answered.
type Answer uint8

// The answers, as XattrCounters counts them.
const (
	NoXattrs      Answer = iota // the inode has none
	RuledOut                    // by the filter
	Found                       // by a scan
	FalsePositive               // the filter said maybe, and the scan no
	Unfiltered                  // there was no filter, and the scan said no
)

// Explanation tells how one xattr lookup went.
type Explanation struct {
	XattrScan
	Answer Answer
	Filter bloom.Word // zero if none was used
}

// ExplainXattr makes the lookup that Xattr makes, and tells how it went.
func (n *Node) ExplainXattr(key XattrKey) (Explanation, error) {
	answer, scan, err := n.search(key)
	return Explanation{scan, answer, bloom.Word(n.filter.Load())}, err
}

func (n *Node) search(key XattrKey) (answer Answer, scan XattrScan, err error) {
	if !n.HasXattrs {
		n.stripe.answers[NoXattrs].Add(1)
		return NoXattrs, scan, nil
	}
	filter, err := n.loadFilter()
	if err != nil {
		return answer, scan, err
	}
	if !filter.MayContain(key.bits) {
		n.stripe.answers[RuledOut].Add(1)
		return RuledOut, scan, nil
	}
	scan, err = n.image.backend.ScanXattrs(n.Inode, key)
	switch {
	case err != nil:
		return answer, XattrScan{}, err
	case scan.Found:
		answer = Found
	case filter != 0 && key.bits != 0:
		answer = FalsePositive
	default:
		answer = Unfiltered
	}
	n.stripe.answers[answer].Add(1)
	n.stripe.entries.Add(int64(scan.Entries))
	n.stripe.bytes.Add(int64(scan.Bytes))
	return answer, scan, nil
}

// loadFilter returns the filter in use. If the format stores none, it builds that of the inode's set.
func (n *Node) loadFilter() (bloom.Word, error) {
	img := n.image
	filter := bloom.Word(n.filter.Load())
	if filter != 0 || img.format.Filters != BuiltFilters || img.storage.options.NoFilter {
		return filter, nil
	}
	filter, err := img.filters.load(xattrSet(n.XattrSet), func() (bloom.Word, int, error) {
		attrs, err := n.Xattrs()
		if err != nil {
			return 0, 0, err
		}
		img.storage.count.filtersBuilt.Add(1)
		filter := bloom.Empty
		for _, attr := range attrs {
			filter = filter.With(NewXattrKey(attr.Name).bits)
		}
		return filter, 0, nil
	})
	n.filter.Store(uint32(filter))
	return filter, err
}

// Xattrs returns all xattrs, in the order in which they are stored. That includes names outside
// Linux's namespaces, which the kernel does not show.
func (n *Node) Xattrs() ([]xattr.Attr, error) {
	if !n.HasXattrs {
		return nil, nil
	}
	return n.image.backend.Xattrs(n.Inode)
}

// Getxattr returns the value of one xattr, or else an error that wraps ErrNoXattr. Like the system
// call, it follows a symlink; for the link's own xattrs, and for speed, use Lookup and Node.Xattr.
func (img *Image) Getxattr(path, name string) ([]byte, error) {
	n, err := img.resolve(path, wantXattrs)
	if err != nil {
		return nil, pathError("getxattr", path, err)
	}
	if n == nil {
		img.root.stripe.answers[NoXattrs].Add(1)
	} else if value, found, err := n.Xattr(NewXattrKey(name)); found || err != nil {
		return bytes.Clone(value), pathError("getxattr", path, err)
	}
	return nil, pathError("getxattr", path, noXattrError(name))
}

// noXattrError is ErrNoXattr for one name. Misses are common, so its text waits until it is wanted.
type noXattrError string

func (e noXattrError) Error() string { return fmt.Sprintf("%s: %v", string(e), ErrNoXattr) }
func (noXattrError) Unwrap() error   { return ErrNoXattr }

// Listxattr returns the names of Node.Xattrs. Like the system call, it follows a symlink.
func (img *Image) Listxattr(path string) ([]string, error) {
	n, err := img.resolve(path, wantXattrs)
	if n == nil {
		return nil, pathError("listxattr", path, err)
	}
	attrs, err := n.Xattrs()
	var names []string
	for _, attr := range attrs {
		names = append(names, attr.Name)
	}
	return names, pathError("listxattr", path, err)
}
