// Package fsverity computes the digest that Linux's fs-verity gives a file, with SHA-256, blocks of
// 4 KiB and no salt.
//
// The digest is the hash of a descriptor, which holds the file's size and the root of a Merkle
// tree. Each block of the tree is the hashes of 128 blocks of the level below, padded with zeros.
package fsverity

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
)

const (
	blockBits = 12
	blockSize = 1 << blockBits
)

// Digest identifies a file's content.
type Digest [sha256.Size]byte

func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// ObjectName is where a composefs object store keeps that content.
func (d Digest) ObjectName() string {
	name := d.String()
	return name[:2] + "/" + name[2:]
}

// A Hasher takes a file's bytes in order. It holds one block of each level. The zero value is ready.
type Hasher struct {
	levels [][]byte // the block being filled: of data first, then of hashes
	size   uint64
}

var (
	zeros       [blockSize]byte
	hashOfZeros = sha256.Sum256(zeros[:])
)

// Write never fails.
func (h *Hasher) Write(p []byte) (int, error) {
	h.size += uint64(len(p))
	h.add(0, p)
	return len(p), nil
}

func (h *Hasher) add(level int, p []byte) {
	if level == len(h.levels) {
		h.levels = append(h.levels, make([]byte, 0, blockSize))
	}
	for len(p) > 0 {
		block := h.levels[level]
		if len(block) == 0 && len(p) >= blockSize {
			h.hash(level, p[:blockSize])
			p = p[blockSize:]
			continue
		}
		n := min(len(p), blockSize-len(block))
		h.levels[level], p = append(block, p[:n]...), p[n:]
		if len(block)+n == blockSize {
			h.flush(level)
		}
	}
}

// flush pads the block of a level, and hashes it into the next.
func (h *Hasher) flush(level int) {
	block := h.levels[level]
	h.levels[level] = block[:0]
	h.hash(level, append(block, zeros[len(block):]...))
}

func (h *Hasher) hash(level int, block []byte) {
	sum := hashOfZeros
	if string(block) != string(zeros[:]) {
		sum = sha256.Sum256(block)
	}
	h.add(level+1, sum[:])
}

// Finish returns the digest, and makes the Hasher ready for another file.
func (h *Hasher) Finish() Digest {
	const version, algorithmSHA256 = 1, 1
	descriptor := [256]byte{version, algorithmSHA256, blockBits}
	binary.LittleEndian.PutUint64(descriptor[8:], h.size)
	// The root is the hash of the first level that has one block. An empty file's is zeros.
	for level, blocks := 0, (h.size+blockSize-1)/blockSize; blocks > 0; level++ {
		if len(h.levels[level]) > 0 {
			h.flush(level)
		}
		if blocks == 1 {
			copy(descriptor[16:], h.levels[level+1])
			h.levels[level+1] = h.levels[level+1][:0]
			break
		}
		const hashesInBlock = blockSize / sha256.Size
		blocks = (blocks + hashesInBlock - 1) / hashesInBlock
	}
	h.size = 0
	return sha256.Sum256(descriptor[:])
}

// Sum returns the digest of a file that holds data.
func Sum(data []byte) Digest {
	var h Hasher
	_, _ = h.Write(data)
	return h.Finish()
}
