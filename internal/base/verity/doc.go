// Package verity writes and checks dm-verity's hash trees, as veritysetup lays them out, and signs
// their root hashes.
//
// A tree is a Merkle tree over the blocks of an image. The digest of a block is H(salt ‖ block).
// Level 0 holds the digests of the data blocks, packed into hash blocks; each further level holds
// those of the level below, until one block is left. Its digest is the root hash, which is stored
// nowhere in the tree. The levels lie top first, after a superblock that only user space reads:
//
//	| superblock, padded to a hash block | top level | ... | level 1 | level 0 |
//
// That is either a file of its own or follows the data.
package verity
