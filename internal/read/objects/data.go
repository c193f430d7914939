package objects

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/fsverity"
	"github.com/mkimg/mkimg/internal/base/overlay"
)

// An object is read in pieces, each of which passes for an encoded block: Offset is the stub's ID,
// and Method the piece's number. The image itself has no such blocks. No byte is given out before
// the whole object has passed its check.
const (
	pieceSize     = 1 << 20
	piecesAtOnce  = 256
	largestObject = pieceSize << 32
)

type object struct {
	path   string
	size   int64
	digest string // "" if the image has none

	once sync.Once
	sums []uint64 // of each piece when the whole was checked, to notice a later change
	err  error
}

// objectOf returns nil for a file whose data is in the image.
func (v *view) objectOf(n *lookup.Inode) (*object, error) {
	if n.Mode.Type() != tree.Regular {
		return nil, nil
	}
	metacopy, isStub, err := v.stored(n, overlay.Metacopy)
	if !isStub {
		return nil, err
	}
	redirect, _, err := v.stored(n, overlay.Redirect)
	name := filepath.FromSlash(strings.TrimPrefix(redirect, "/"))
	digest, isKnown := strings.CutPrefix(metacopy, overlay.MetacopyHeader)
	switch {
	case err != nil:
		return nil, err
	case !filepath.IsLocal(name):
		return nil, fmt.Errorf("%w: the object %q is not inside the store", lookup.ErrCorrupt, redirect)
	case metacopy != "" && (!isKnown || len(digest) != len(fsverity.Digest{})):
		return nil, fmt.Errorf("the digest of the object %q is not an fs-verity SHA-256", redirect)
	case n.Size > largestObject:
		return nil, lookup.ExceedsLimit(largestObject, "bytes in an object")
	}
	return &object{path: filepath.Join(v.dir, name), size: n.Size, digest: digest}, nil
}

func (v *view) Extents(dst []lookup.Extent, n *lookup.Inode, from lookup.Cursor, offset int64) ([]lookup.Extent, lookup.Cursor, error) {
	o, err := v.objectOf(n)
	if err != nil {
		return dst, from, err
	} else if o == nil {
		return v.Backend.Extents(dst, n, from, offset)
	}
	at := offset - offset%pieceSize
	for i := 0; i < piecesAtOnce && at < n.Size; i++ {
		length := min(pieceSize, n.Size-at)
		block := lookup.Block{Offset: int64(n.ID), Decoded: uint32(length), Method: uint32(at / pieceSize)}
		dst = append(dst, lookup.Extent{Offset: at, Length: length, Block: block, Kind: lookup.Encoded})
		at += length
	}
	return dst, lookup.Cursor{Offset: at}, nil
}

func (v *view) Decode(dst []byte, b lookup.Block) (int, error) {
	if b.Stored > 0 {
		return v.Backend.Decode(dst, b)
	}
	o, err := v.objectAt(lookup.ID(b.Offset))
	if err != nil {
		return 0, err
	}
	if err := o.readPiece(dst, int64(b.Method), v.seed); err != nil {
		return 0, fmt.Errorf("the object %s: %w", o.path, err)
	}
	return len(dst), nil
}

// objectAt remembers the objects that are read more than once.
func (v *view) objectAt(id lookup.ID) (*object, error) {
	n, err := v.Backend.Inode(id)
	if err != nil {
		return nil, err
	}
	o, err := v.objectOf(n)
	if err != nil || o == nil {
		return nil, errors.Join(lookup.ErrCorrupt, err)
	}
	if o.size > pieceSize {
		v.lock.Lock()
		defer v.lock.Unlock()
		if v.checked[id] == nil {
			v.checked[id] = o
		}
		o = v.checked[id]
	}
	return o, nil
}

func (o *object) readPiece(dst []byte, number int64, seed maphash.Seed) error {
	// Opening a FIFO would wait for a writer.
	if info, err := os.Stat(o.path); err != nil {
		return errors.Unwrap(err)
	} else if !info.Mode().IsRegular() || info.Size() != o.size {
		return fmt.Errorf("%w: it is not a file of %d bytes", lookup.ErrCorrupt, o.size)
	}
	file, err := os.Open(o.path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	if o.size <= pieceSize {
		return o.check(file, dst, seed)
	}
	o.once.Do(func() { o.err = o.check(file, make([]byte, pieceSize), seed) })
	if o.err != nil {
		return o.err
	}
	if _, err := file.ReadAt(dst, number*pieceSize); err != nil {
		return err
	}
	if maphash.Bytes(seed, dst) != o.sums[number] {
		return errors.New("it changed after its digest was checked")
	}
	return nil
}

// check reads the whole object through buffer.
func (o *object) check(file io.Reader, buffer []byte, seed maphash.Seed) error {
	var hasher fsverity.Hasher
	for left := o.size; left > 0; left -= pieceSize {
		piece := buffer[:min(left, pieceSize)]
		if _, err := io.ReadFull(file, piece); err != nil {
			return err
		}
		_, _ = hasher.Write(piece)
		o.sums = append(o.sums, maphash.Bytes(seed, piece))
	}
	if digest := hasher.Finish(); o.digest != "" && string(digest[:]) != o.digest {
		return fmt.Errorf("%w: its fs-verity digest is %v, and the image wants %x", lookup.ErrCorrupt, digest, o.digest)
	}
	return nil
}
