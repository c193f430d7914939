package pipeline

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
)

// digest settles whether data is equal.
type digest [16]byte

// digester hashes in two steps, as UMAC and VMAC do, and is many times as fast as SHA-256 alone.
// The universal hash NH shrinks each 4 KiB to 32 bytes, and SHA-256 hashes those and the length.
//
// The key is new for each build and no digest leaves memory, so not even chosen inputs collide: for
// any two the chance is about 2^-127. Equal data has equal digests under any key, so the image does
// not depend on it.
type digester struct {
	key  *digestKey
	sums []byte
}

const (
	nhBlock = 4 << 10
	nhStep  = 32
)

// digestKey has a word for each of a block's, and two more for the second sum.
type digestKey [nhBlock/8 + 2]uint64

func newDigestKey() *digestKey {
	key := new(digestKey)
	_ = binary.Read(rand.Reader, binary.LittleEndian, key[:]) // it never fails
	return key
}

func (d *digester) sum(data []byte) digest {
	// The first word of the key keeps the last step secret too, even for empty data.
	d.sums = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(d.sums[:0], uint64(len(data))), d.key[0])
	for len(data) > 0 {
		block := data[:min(len(data), nhBlock)]
		data = data[len(block):]
		whole := len(block) / nhStep * nhStep
		for _, word := range nh(d.key[:], block[:whole]) {
			d.sums = binary.LittleEndian.AppendUint64(d.sums, word)
		}
		d.sums = append(d.sums, block[whole:]...) // only the last block has such a rest
	}
	sum := sha256.Sum256(d.sums)
	return digest(sum[:])
}

// nhPortable adds up (m[i] + k[i]) × (m[i+1] + k[i+1]) over the pairs of words of a block, modulo
// 2^128. Two blocks of one length have the same sum under one key in 2^64. A second sum, with the key
// moved on by a pair (the Toeplitz construction), squares that.
func nhPortable(key []uint64, block []byte) (sums [4]uint64) {
	for ; len(block) >= 16 && len(key) >= 4; block, key = block[16:], key[2:] {
		x, y := binary.LittleEndian.Uint64(block), binary.LittleEndian.Uint64(block[8:])
		sums[0], sums[1] = addProduct(sums[0], sums[1], x+key[0], y+key[1])
		sums[2], sums[3] = addProduct(sums[2], sums[3], x+key[2], y+key[3])
	}
	return sums
}

func addProduct(low, high, x, y uint64) (uint64, uint64) {
	productHigh, productLow := bits.Mul64(x, y)
	low, carry := bits.Add64(low, productLow, 0)
	high, _ = bits.Add64(high, productHigh, carry)
	return low, high
}
