package verity

import (
	"bytes"
	"crypto"
	"crypto/fips140"
	_ "crypto/sha1" // for crypto.Hash.New
	_ "crypto/sha256"
	_ "crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
)

// superblock is little-endian.
type superblock struct {
	Magic         [8]byte           //  0
	Version       uint32            //  8: 1
	HashType      uint32            // 12: 1; Chrome OS's 0 puts the salt last
	UUID          [16]byte          // 16
	Algorithm     [32]byte          // 32: a name, padded with NULs
	DataBlockSize uint32            // 64
	HashBlockSize uint32            // 68
	DataBlocks    uint64            // 72
	SaltSize      uint16            // 80
	_             [6]byte           // 82
	Salt          [MaxSaltSize]byte // 88
	_             [168]byte         // 344
}

const (
	magic          = "verity\x00\x00"
	superblockSize = 512
	sectorSize     = 512

	// MaxSaltSize is what the superblock holds.
	MaxSaltSize = 256
	// BlockSize is the size of the hash blocks that Write makes, and the largest of its data blocks.
	BlockSize = 4096

	largestBlock = 512 << 10 // veritysetup's limit
	largestData  = 1 << 60   // so that no offset overflows
)

var algorithms = map[string]crypto.Hash{
	"sha1": crypto.SHA1, "sha224": crypto.SHA224, "sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512,
}

func (t *Tree) encodeSuperblock() []byte {
	s := superblock{
		Magic: [8]byte([]byte(magic)), Version: 1, HashType: 1, UUID: t.UUID,
		DataBlockSize: uint32(t.DataBlockSize), HashBlockSize: uint32(t.HashBlockSize),
		DataBlocks: uint64(t.DataBlocks), SaltSize: uint16(len(t.Salt)),
	}
	copy(s.Algorithm[:], t.Algorithm)
	copy(s.Salt[:], t.Salt)
	encoded, _ := binary.Append(nil, binary.LittleEndian, &s) // its size is fixed
	return encoded
}

// errNoSuperblock tells bytes that are something else from a superblock that is damaged.
var errNoSuperblock = errors.New("no dm-verity superblock")

// parseSuperblock returns the tree that starts at offset with these bytes.
func parseSuperblock(encoded []byte, offset int64) (*Tree, error) {
	var s superblock
	if _, err := binary.Decode(encoded, binary.LittleEndian, &s); err != nil || string(s.Magic[:]) != magic {
		return nil, errNoSuperblock
	}
	name, _, _ := bytes.Cut(s.Algorithm[:], []byte{0})
	algorithm, known := algorithms[string(name)]
	isBlockSize := func(n uint32) bool { return n >= sectorSize && n <= largestBlock && bits.OnesCount32(n) == 1 }
	switch {
	case s.Version != 1 || s.HashType != 1:
		return nil, fmt.Errorf("%w: a dm-verity tree of version %d and type %d", errors.ErrUnsupported, s.Version, s.HashType)
	case !known || algorithm == crypto.SHA1 && fips140.Enforced():
		return nil, fmt.Errorf("%w: a dm-verity tree with the hash %q", errors.ErrUnsupported, name)
	case !isBlockSize(s.DataBlockSize) || !isBlockSize(s.HashBlockSize):
		return nil, fmt.Errorf("the dm-verity superblock has blocks of %d and %d bytes", s.DataBlockSize, s.HashBlockSize)
	case s.DataBlocks == 0 || s.DataBlocks > largestData/uint64(s.DataBlockSize):
		return nil, fmt.Errorf("the dm-verity superblock counts %d data blocks", s.DataBlocks)
	case s.SaltSize > MaxSaltSize:
		return nil, fmt.Errorf("the dm-verity superblock has a salt of %d bytes", s.SaltSize)
	}
	return &Tree{
		Algorithm: string(name), Salt: s.Salt[:s.SaltSize], UUID: s.UUID, Offset: offset,
		DataBlockSize: int64(s.DataBlockSize), HashBlockSize: int64(s.HashBlockSize), DataBlocks: int64(s.DataBlocks),
	}, nil
}
