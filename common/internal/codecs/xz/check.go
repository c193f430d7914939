package xz

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"slices"
)

// Check is the kind of checksum that follows each block.
type Check uint8

// The checks. Linux reads only the first two.
const (
	CheckNone   Check = 0
	CheckCRC32  Check = 1
	CheckCRC64  Check = 4
	CheckSHA256 Check = 10
)

// String returns the check's usual name.
func (c Check) String() string {
	switch c {
	case CheckNone:
		return "none"
	case CheckCRC32:
		return "CRC-32"
	case CheckCRC64:
		return "CRC-64"
	case CheckSHA256:
		return "SHA-256"
	}
	return fmt.Sprintf("check %d", uint8(c))
}

// A checksum sums the data of one block.
type checksum struct {
	check Check
	hash  hash.Hash // nil for CheckNone
}

func newChecksum(c Check) checksum {
	switch c {
	case CheckCRC32:
		return checksum{c, crc32.NewIEEE()}
	case CheckCRC64:
		return checksum{c, crc64.New(crc64.MakeTable(crc64.ECMA))}
	case CheckSHA256:
		return checksum{c, sha256.New()}
	}
	return checksum{}
}

func (c checksum) add(data []byte) {
	if c.hash != nil {
		c.hash.Write(data)
	}
}

// bytes returns the sum as a stream stores it.
func (c checksum) bytes() []byte {
	if c.hash == nil {
		return nil
	}
	sum := c.hash.Sum(nil)
	if c.check != CheckSHA256 {
		slices.Reverse(sum) // a CRC is little-endian
	}
	return sum
}
