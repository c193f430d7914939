package xattr

import (
	"encoding/binary"
	"fmt"
)

// Capabilities is the value of a file's security.capability attribute. Bit n of a mask is
// capability number n.
type Capabilities struct {
	Permitted   uint64
	Inheritable uint64
	// Effective raises everything that the program gains as soon as it starts.
	Effective bool
	// RootID, unless 0, ties the capabilities to user namespaces whose root is that user.
	RootID uint32
}

// The value is little-endian 32-bit words:
//
//	version 1: | header | permitted | inheritable |
//	version 2: | header | permitted | inheritable | permitted high | inheritable high |
//	version 3: version 2, then | root id |
//
// The header has the version in its top byte and the effective flag in its lowest bit.
const (
	capabilityVersionShift = 24
	capabilityEffective    = 1

	capabilitySizeV1 = 12
	capabilitySizeV2 = 20
	capabilitySizeV3 = 24
)

// DecodeCapabilities reads an attribute value of version 1, 2 or 3.
func DecodeCapabilities(value string) (Capabilities, error) {
	if len(value) != capabilitySizeV1 && len(value) != capabilitySizeV2 && len(value) != capabilitySizeV3 {
		return Capabilities{}, fmt.Errorf("a file capability has 12, 20 or 24 bytes, not %d", len(value))
	}
	var padded [capabilitySizeV3]byte
	copy(padded[:], value)
	word := func(i int) uint32 { return binary.LittleEndian.Uint32(padded[4*i:]) }

	if word(0)&^capabilityEffective != capabilityHeader(len(value)) {
		return Capabilities{}, fmt.Errorf("a file capability of %d bytes cannot have the header %#08x", len(value), word(0))
	}
	return Capabilities{
		Effective:   word(0)&capabilityEffective != 0,
		Permitted:   uint64(word(1)) | uint64(word(3))<<32,
		Inheritable: uint64(word(2)) | uint64(word(4))<<32,
		RootID:      word(5),
	}, nil
}

// Encode returns the attribute value as Linux writes it: version 2, or version 3 if RootID is set.
func (c Capabilities) Encode() string {
	size := capabilitySizeV2
	if c.RootID != 0 {
		size = capabilitySizeV3
	}
	header := capabilityHeader(size)
	if c.Effective {
		header |= capabilityEffective
	}
	value := make([]byte, 0, capabilitySizeV3)
	for _, word := range [...]uint32{
		header,
		uint32(c.Permitted), uint32(c.Inheritable),
		uint32(c.Permitted >> 32), uint32(c.Inheritable >> 32),
		c.RootID,
	} {
		value = binary.LittleEndian.AppendUint32(value, word)
	}
	return string(value[:size])
}

func capabilityHeader(size int) uint32 {
	switch size {
	case capabilitySizeV1:
		return 1 << capabilityVersionShift
	case capabilitySizeV2:
		return 2 << capabilityVersionShift
	default:
		return 3 << capabilityVersionShift
	}
}
