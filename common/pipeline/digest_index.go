package pipeline

import "encoding/binary"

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
