package lookup

import (
	"sync/atomic"

	"github.com/mkimg/mkimg/common/tree"
)

const idsPerPage = 4096

// bitPage is a piece of the NoXattrCache. A set bit marks a bare inode: one that has no xattrs, and
// is no symlink that could lead to some.
type bitPage [idsPerPage / 64]atomic.Uint64

func (p *bitPage) bit(id ID) (word *atomic.Uint64, mask uint64) {
	return &p[id%idsPerPage/64], 1 << (id % 64)
}

func (img *Image) markBare(n *Node) {
	if img.noXattrs == nil || n.Mode.Type() == tree.Symlink {
		return
	}
	page, ok := img.noXattrs.peek(n.ID / idsPerPage)
	if !ok {
		page = img.noXattrs.put(n.ID/idsPerPage, new(bitPage), idsPerPage/8)
	}
	word, mask := page.bit(n.ID)
	word.Or(mask)
}

func (img *Image) knownBare(id ID) bool {
	if img.noXattrs == nil {
		return false
	}
	if page, ok := img.noXattrs.peek(id / idsPerPage); ok {
		if word, mask := page.bit(id); word.Load()&mask != 0 {
			img.noXattrs.count.hits.Add(1)
			return true
		}
	}
	img.noXattrs.count.misses.Add(1)
	return false
}
