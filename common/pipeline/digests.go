package pipeline

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/fips140"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
)

// digest settles whether data is equal.
type digest [16]byte

// A digester computes digests, from any goroutine. Equal data has equal digests whichever is in
// use, so the image does not depend on the choice.
type digester func(dst *digest, data []byte)

// newDigester prefers GMAC, which is several times as fast as SHA-256. Its key is new for each
// build and no digest leaves memory, so not even chosen inputs collide: for two units the chance
// is below 2^-108. FIPS 140 forbids GMAC's fixed nonce, so there SHA-256 stands in.
func newDigester() (digester, error) {
	var key [16]byte
	_, _ = rand.Read(key[:]) // it never fails
	if fips140.Enforced() {
		return keyedSHA256(key), nil
	}
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return nil, err
	}
	nonce := make([]byte, gcm.NonceSize())
	return func(dst *digest, data []byte) { gcm.Seal(dst[:0], nonce, nil, data) }, nil
}

// keyedSHA256 has the key because a digest keeps only half of the hash.
func keyedSHA256(key [16]byte) digester {
	return func(dst *digest, data []byte) {
		sum := sha256.Sum256(data)
		sum = sha256.Sum256(append(key[:], sum[:]...))
		copy(dst[:], sum[:])
	}
}

// digestIndex maps digests to values. A map would take about twice the memory, and a build has
// an entry for nearly every file.
type digestIndex[V any] struct {
	entries table[digestEntry[V]]
	slots   []uint32 // open addressing; an entry's position plus 1, or 0
}

type digestEntry[V any] struct {
	key   digest
	value V
}

// intern returns the value for key, which is new and zero if found is false.
func (x *digestIndex[V]) intern(key digest) (value *V, found bool) {
	if 2*x.entries.count >= len(x.slots) {
		x.slots = make([]uint32, max(1024, 2*len(x.slots)))
		for i := range x.entries.count {
			slot := x.home(&x.entries.at(i).key)
			for x.slots[slot] != 0 {
				slot = x.next(slot)
			}
			x.slots[slot] = uint32(i + 1)
		}
	}
	slot := x.home(&key)
	for ; x.slots[slot] != 0; slot = x.next(slot) {
		if entry := x.entries.at(int(x.slots[slot] - 1)); entry.key == key {
			return &entry.value, true
		}
	}
	i := x.entries.add(digestEntry[V]{key: key})
	x.slots[slot] = uint32(i + 1)
	return &x.entries.at(i).value, false
}

func (x *digestIndex[V]) home(key *digest) uint32 {
	return binary.LittleEndian.Uint32(key[:]) & uint32(len(x.slots)-1)
}

func (x *digestIndex[V]) next(slot uint32) uint32 { return (slot + 1) & uint32(len(x.slots)-1) }
