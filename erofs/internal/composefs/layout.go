package composefs

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

const (
	blockBits = 12
	blockSize = 1 << blockBits
	// longestTail is the most of a directory's last block that goes beside its inode.
	longestTail = blockSize / 2
	// largestObject is what a chunk table of longestTail bytes can map.
	largestObject = longestTail / disk.ChunkAddrSize << (blockBits + disk.ChunkBitsMask)
)

// placement is where an inode and its data lie.
type placement struct {
	nid       disk.Nid
	extended  bool
	xattrSize int
	tail      int // bytes beside the inode: the end of its data, or a stub's chunk table
	blocks    int // whole blocks of data before those
}

// layout is a layer in which everything has its address.
type layout struct {
	*layer
	shared    *sharedXattrs
	baseTime  tree.Time // of compact inodes: the earliest
	dataStart int64
	size      int64
}

func newLayout(from *layer) (*layout, error) {
	l := &layout{layer: from, shared: shareXattrs(from.nodes), baseTime: earliest(from.nodes)}
	at, blocks := int64(disk.SuperblockOffset+disk.SuperblockSize), 0
	var area []byte
	for _, n := range l.nodes {
		area = l.shared.appendArea(area[:0], n.attrs)
		if err := l.measure(n, len(area)); err != nil {
			return nil, fmt.Errorf("%q: %w", l.tree.PathOf(n.source), err)
		}
		at = n.skipForTail(at)
		n.nid = disk.Nid(at / disk.SlotSize)
		at = disk.AlignUp(at+int64(n.headSize()+n.tail), disk.SlotSize)
		blocks += n.blocks
	}
	l.shared.start = at
	l.dataStart = disk.AlignUp(at+int64(len(l.shared.bytes)), blockSize)
	l.size = l.dataStart + int64(blocks)*blockSize
	return l, nil
}

// earliest compares seconds without a sign, as mkcomposefs does: a time before 1970 is a late one.
func earliest(nodes []*node) tree.Time {
	first := nodes[0].Mtime
	for _, n := range nodes {
		if uint64(n.Mtime.Sec) < uint64(first.Sec) || n.Mtime.Sec == first.Sec && n.Mtime.Nsec < first.Nsec {
			first = n.Mtime
		}
	}
	return first
}

// measure works out all of an inode's placement but its address.
func (l *layout) measure(n *node, xattrSize int) error {
	n.xattrSize = xattrSize
	switch {
	case n.IsDir():
		listing := cutListing(n.entries)
		n.blocks, n.tail = len(listing)-1, listingSize(listing[len(listing)-1])
		if n.tail > longestTail {
			n.blocks, n.tail = n.blocks+1, 0
		}
		n.Size = int64(n.blocks)*blockSize + int64(n.tail)
	case n.Size > largestObject:
		return fmt.Errorf("the file is larger than the limit of %d bytes", int64(largestObject))
	case n.isStub():
		n.tail = int(1+(n.Size-1)>>n.chunkBits()) * disk.ChunkAddrSize
	default:
		n.tail, n.Size = len(n.content), int64(len(n.content))
	}
	n.extended = n.Mtime != l.baseTime || max(n.Nlink, n.UID, n.GID) > math.MaxUint16 || n.Size > math.MaxUint32
	return checkXattrs(n.attrs, xattrSize)
}

func (n *node) isStub() bool { return n.Mode.Type() == tree.Regular && n.Size > InlineLimit }

// chunkBits is log2 of the smallest chunk that holds a whole stub.
func (n *node) chunkBits() int {
	return min(max(bits.Len64(uint64(n.Size-1)), blockBits), blockBits+disk.ChunkBitsMask)
}

// headSize is that of the inode and its xattr area.
func (n *node) headSize() int {
	if n.extended {
		return disk.ExtendedInodeSize + n.xattrSize
	}
	return disk.CompactInodeSize + n.xattrSize
}

// skipForTail returns the first slot from at on where the inode's tail crosses no block.
func (n *node) skipForTail(at int64) int64 {
	if n.Mode.Type() == tree.Symlink {
		// Linux before 6.12 wants a symlink's inode and inline target in one block.
		whole := int64(n.headSize() + n.tail)
		if whole >= blockSize {
			n.blocks, n.tail = 1, 0
		}
		if at%blockSize+whole > blockSize {
			return disk.AlignUp(at, blockSize)
		}
		return at
	}
	if room := blockSize - (at+int64(n.headSize()))%blockSize; room < int64(n.tail) {
		return at + disk.AlignUp(room, disk.SlotSize)
	}
	return at
}

// cutListing fills blocks with entries, greedily.
func cutListing(entries []entry) (blocks [][]entry) {
	start, used := 0, 0
	for i, e := range entries {
		size := disk.DirentSize + len(e.name)
		if used+size > blockSize {
			blocks, start, used = append(blocks, entries[start:i]), i, 0
		}
		used += size
	}
	return append(blocks, entries[start:])
}

func listingSize(entries []entry) (size int) {
	for _, e := range entries {
		size += disk.DirentSize + len(e.name)
	}
	return size
}
