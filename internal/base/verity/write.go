package verity

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

// Storage is a file of which only what was written is read back.
type Storage interface {
	io.ReaderAt
	io.WriterAt
}

// Options are the choices of Write.
type Options struct {
	// Salt has at most MaxSaltSize bytes. If it is nil, it comes from the data.
	Salt []byte
	// DataBlockSize is a power of two from 512 to BlockSize. It becomes the device's sector size.
	DataBlockSize int64
	// Offset is where the tree starts in its storage, a multiple of BlockSize.
	Offset int64
	Jobs   int
}

// Write stores a SHA-256 tree of the first size bytes of data, a multiple of BlockSize, and returns
// its root hash. The same data and options give the same bytes. It holds no level in memory.
func Write(ctx context.Context, out Storage, data io.ReaderAt, size int64, o Options) (t *Tree, root []byte, err error) {
	t = &Tree{
		Algorithm: "sha256", Salt: o.Salt, Offset: o.Offset,
		DataBlockSize: o.DataBlockSize, HashBlockSize: BlockSize, DataBlocks: size / o.DataBlockSize,
	}
	if t.Salt == nil {
		if t.Salt, err = saltOf(ctx, data, size, o.Jobs); err != nil {
			return nil, nil, err
		}
	}
	var writing sync.Mutex // out need not take two writes at once
	from, below := data, t.data()
	for _, level := range t.levels() {
		err := t.hashRun(ctx, o.Jobs, from, below, func(index int64, block []byte) error {
			writing.Lock()
			defer writing.Unlock()
			_, err := out.WriteAt(block, level.offset+index*BlockSize)
			return err
		})
		if err != nil {
			return nil, nil, err
		}
		from, below = out, level
	}
	if root, err = t.RootHash(data, out); err != nil {
		return nil, nil, err
	}
	t.UUID = uuidOf(root)
	head := make([]byte, BlockSize)
	copy(head, t.encodeSuperblock())
	_, err = out.WriteAt(head, t.Offset)
	return t, root, err
}

// saltOf takes a pass of its own, since the salt comes first in every digest. A salt only has to
// differ between images, so a fast hash will do: it is the SHA-256 of a sum of the pieces' XXH64s,
// each seeded with its place. A sum comes out the same in any order of work.
func saltOf(ctx context.Context, data io.ReaderAt, size int64, jobs int) ([]byte, error) {
	const pieceSize = 128 << 10 // the salts depend on it
	var sum atomic.Uint64
	err := inParallel(ctx, jobs, divideUp(size, pieceSize), func() func(int64) error {
		buffer, h := make([]byte, pieceSize), xxhash.New()
		return func(i int64) error {
			piece := buffer[:min(pieceSize, size-i*pieceSize)]
			if err := readFull(data, piece, i*pieceSize); err != nil {
				return err
			}
			h.ResetWithSeed(uint64(i))
			_, _ = h.Write(piece) // a hash never fails
			sum.Add(h.Sum64())
			return nil
		}
	})
	salt := sha256.Sum256(binary.LittleEndian.AppendUint64(nil, sum.Load()))
	return salt[:], err
}

// uuidOf hashes again, since systemd makes partitions' UUIDs of the root hash's own halves.
func uuidOf(root []byte) [16]byte {
	sum := sha256.Sum256(root)
	sum[6], sum[8] = sum[6]&0x0f|0x80, sum[8]&0x3f|0x80 // version 8 of RFC 9562: custom
	return [16]byte(sum[:16])
}
