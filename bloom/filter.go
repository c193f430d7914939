// Package bloom is the 32-bit filter over xattr names that EROFS keeps in each inode.
//
// A name is its namespace's index and the rest of the name, as xattr.Split returns them.
// The word is stored reversed: a set bit rules names out, so the zero Word rules out nothing
// and is right for any inode.
//
// It is low-level. mkimg.Build writes the filter, and the Image from mkimg.Open uses it unasked.
package bloom

// Word is one inode's filter, as stored.
type Word uint32

// Empty is the filter of no names: it rules out everything.
const Empty Word = 0xFFFFFFFF

// Key holds the bits of one name.
type Key uint32

const mergedSeed = 0x25BBE08F

// KeyOf returns a name's one bit in the scheme of Linux 6.6, which images use.
func KeyOf(index uint8, suffix string) Key {
	return 1 << (XXH32(suffix, mergedSeed+uint32(index)) & 31)
}

// ProposalHashes is the number of bits a name that the 2023 proposal chose.
const ProposalHashes = 2

// ProposalKeyOf returns a name's bits in the 2023 proposal, which hashes it k times with the
// seeds index, index+1 and so on. It is for comparison only: in an image, such a word makes the
// kernel hide xattrs.
func ProposalKeyOf(index uint8, suffix string, k int) Key {
	var key Key
	for i := range k {
		key |= 1 << (XXH32(suffix, uint32(index)+uint32(i)) & 31)
	}
	return key
}

// With returns the filter with a name added.
func (w Word) With(key Key) Word { return w &^ Word(key) }

// MayContain reports false only if the name is surely absent.
func (w Word) MayContain(key Key) bool { return uint32(w)&uint32(key) == 0 }
