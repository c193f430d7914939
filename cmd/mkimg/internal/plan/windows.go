package plan

import (
	"context"
	"errors"
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// entryWeight is how much data costs about as much work as one more entry.
const entryWeight = 1 << 10

// piece is an entry, with a range of its data or none.
type piece struct {
	name         string
	inode        *tree.Inode
	content      tree.Content
	offset, size int64
}

// window is a run of the tree in walk order.
type window struct {
	pieces []piece
	weight int64 // of its data and its entries
	probed int64 // the same, with the data under LZ4
}

// cutter divides a tree into windows. It leaves out holes, and the data of repeated files.
type cutter struct {
	windowSize int64
	store      *source.DeferredStore
	sizes      map[int64]int // how many files have each
	seen       map[fingerprint]bool

	windows             []*window
	dataBytes, repeated int64
}

// fingerprint stands for a file's data: its size, and a hash of its start, middle and end.
type fingerprint struct {
	size int64
	hash uint64
}

func cut(ctx context.Context, t *tree.Tree, store *source.DeferredStore, windowSize int64) (*cutter, error) {
	c := &cutter{windowSize: windowSize, store: store, sizes: make(map[int64]int), seen: make(map[fingerprint]bool)}
	for _, n := range t.Inodes {
		c.sizes[n.Size]++
		c.dataBytes += n.Size
	}
	met := make([]bool, len(t.Inodes))
	for path, n := range t.All() {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		if !met[n.Index] {
			if err := c.addInode(piece{name: path, inode: n, content: store.Content(n.Data)}); err != nil {
				return nil, err
			}
		}
		met[n.Index] = true
	}
	return c, nil
}

func (c *cutter) add(p piece) {
	if len(c.windows) == 0 || c.windows[len(c.windows)-1].weight >= c.windowSize {
		c.windows = append(c.windows, new(window))
	}
	w := c.windows[len(c.windows)-1]
	w.pieces, w.weight = append(w.pieces, p), w.weight+entryWeight+p.size
}

// addInode opens a file only if it spans windows, or if another has its size and so may equal it.
func (c *cutter) addInode(p piece) error {
	size := p.inode.Size
	if size == 0 || size <= c.windowSize && c.sizes[size] == 1 {
		p.size = size
		c.add(p)
		return nil
	}
	r, err := p.content.Open()
	if err != nil {
		return err
	}
	return errors.Join(c.addData(p, r), r.Close())
}

func (c *cutter) addData(p piece, r io.Reader) error {
	size := p.inode.Size
	if file, ok := r.(io.ReaderAt); ok && c.sizes[size] > 1 {
		print, err := fingerprintOf(file, size)
		if err != nil {
			return err
		}
		if c.seen[print] {
			c.repeated += size
			c.add(p)
			return nil
		}
		c.seen[print] = true
	}
	holes, _ := r.(tree.HoleFinder)
	for ; p.offset < size; p.offset += c.windowSize {
		if holes != nil && size > c.windowSize {
			start, _, err := holes.NextData(p.offset)
			if err != nil {
				return err
			}
			p.offset = max(p.offset, min(start, size-1)/c.windowSize*c.windowSize)
		}
		p.size = min(c.windowSize, size-p.offset)
		c.add(p)
	}
	return nil
}

func fingerprintOf(file io.ReaderAt, size int64) (fingerprint, error) {
	var buffer [4 << 10]byte
	var hash xxhash.Digest
	hash.Reset()
	part := buffer[:min(size, int64(len(buffer)))]
	last := size - int64(len(part))
	for i, offset := range [...]int64{0, last / 2, last} {
		if i > 0 && last == 0 {
			break
		}
		if n, err := file.ReadAt(part, offset); n < len(part) {
			return fingerprint{}, err
		}
		_, _ = hash.Write(part) // a hash never fails
	}
	return fingerprint{size, hash.Sum64()}, nil
}

// open returns the piece's data.
func (p piece) open() (io.ReadCloser, error) {
	r, err := p.content.Open()
	if err != nil {
		return nil, err
	}
	part := struct {
		io.Reader
		io.Closer
	}{io.LimitReader(r, p.size), r}
	if file, ok := r.(io.ReaderAt); ok {
		part.Reader = io.NewSectionReader(file, p.offset, p.size)
	} else if _, err := io.CopyN(io.Discard, r, p.offset); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return part, nil
}
