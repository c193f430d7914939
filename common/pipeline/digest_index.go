package pipeline

import "encoding/binary"

// digestIndex maps digests to values. A map would take about twice the memory, and a build has
// an entry for nearly every file.
type digestIndex[V any] struct {
	entries table[digestEntry[V]]
	// Open addressing. A slot is 0, or an entry's position plus 1. The bits that this leaves unused
	// hold more of the digest, so that a probe seldom costs the cache miss of reading the entry.
	slots []uint32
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
			key := &x.entries.at(i).key
			slot := x.home(key)
			for x.slots[slot] != 0 {
				slot = x.next(slot)
			}
			x.slots[slot] = x.tag(key) | uint32(i+1)
		}
	}
	slot, tag := x.home(&key), x.tag(&key)
	for ; x.slots[slot] != 0; slot = x.next(slot) {
		position := x.slots[slot] ^ tag
		if position >= uint32(len(x.slots)) { // the tags differ
			continue
		}
		if entry := x.entries.at(int(position - 1)); entry.key == key {
			return &entry.value, true
		}
	}
	i := x.entries.add(digestEntry[V]{key: key})
	x.slots[slot] = tag | uint32(i+1)
	return &x.entries.at(i).value, false
}

func (x *digestIndex[V]) home(key *digest) uint32 {
	return binary.LittleEndian.Uint32(key[:]) & uint32(len(x.slots)-1)
}

func (x *digestIndex[V]) tag(key *digest) uint32 {
	return binary.LittleEndian.Uint32(key[:]) &^ uint32(len(x.slots)-1)
}

func (x *digestIndex[V]) next(slot uint32) uint32 { return (slot + 1) & uint32(len(x.slots)-1) }
