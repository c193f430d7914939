package lookup

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

const (
	// smallestIndexed is the size of a listing below which a search is as quick as the cache.
	smallestIndexed = 256
	// bytesPerSearch of a listing take about as long to index as one search of it takes.
	bytesPerSearch  = 1 << 10
	maxPositionBits = 48
)

// nameIndex is the name cache of one directory. Each slot has a name's hash above the entry's
// position, which takes as few bits as the directory allows. The slots are sorted, for a binary search.
//
//	slot: | the high bits of the name's hash | RawEntry.Position |
type nameIndex struct {
	seed      maphash.Seed
	positions uint64 // the mask of the position
	slots     []uint64
}

// nameIndex returns the directory's index, or nil if it is better searched. One is built only once
// the searches have cost as much, so that a single lookup in a huge directory stays quick: the
// rent-or-buy rule, which never costs more than twice the best choice.
func (n *Node) nameIndex() *nameIndex {
	if !n.indexable() {
		return nil
	}
	if index, ok := n.image.names.get(n.ID); ok {
		return index
	}
	if n.image.nodes != nil && int64(n.searches.Add(1)) <= n.Size/bytesPerSearch {
		n.image.names.count.misses.Add(1)
		return nil
	}
	n.searches.Store(0)
	return n.loadNameIndex()
}

// indexable relies on an entry being larger in its listing than in an index.
func (n *Node) indexable() bool {
	return n.image.names != nil && n.Size >= smallestIndexed && n.Size <= n.image.storage.options.CacheBytes/2
}

func (n *Node) loadNameIndex() *nameIndex {
	// Filling cannot fail: a damaged directory is cached as nil, and left to the format's search.
	index, _ := n.image.names.load(n.ID, func() (*nameIndex, int, error) {
		index := newNameIndex(n)
		if index == nil {
			return nil, 0, nil
		}
		return index, 8 * len(index.slots), nil
	})
	return index
}

func newNameIndex(dir *Node) *nameIndex {
	index := &nameIndex{seed: maphash.MakeSeed()}
	var hashes, positions []uint64
	err := dir.scan(func(e RawEntry) {
		hashes, positions = append(hashes, maphash.Bytes(index.seed, e.Name)), append(positions, e.Position)
		index.positions |= e.Position
	})
	width := bits.Len64(index.positions)
	if err != nil || width > maxPositionBits {
		return nil
	}
	index.positions = 1<<width - 1
	index.slots = make([]uint64, len(hashes))
	for i, hash := range hashes {
		index.slots[i] = hash&^index.positions | positions[i]
	}
	slices.Sort(index.slots)
	return index
}

// find confirms each slot that has the name's hash against the real name.
func (x *nameIndex) find(dir *Node, name string) (id ID, found bool, err error) {
	hash := maphash.String(x.seed, name) &^ x.positions
	i, _ := slices.BinarySearch(x.slots, hash)
	for ; i < len(x.slots) && x.slots[i]&^x.positions == hash; i++ {
		e, err := dir.image.backend.EntryAt(dir.Inode, x.slots[i]&x.positions)
		if err != nil || string(e.Name) == name {
			return e.ID, err == nil, err
		}
	}
	return 0, false, nil
}

func (img *Image) preloadNames() error {
	for step, err := range img.root.Walk("/") {
		if err != nil {
			return err
		}
		if step.Node.IsDir() && step.Node.indexable() {
			step.Node.loadNameIndex()
		}
	}
	return nil
}
