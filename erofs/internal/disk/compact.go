package disk

func (c Lcluster) IsHead() bool { return c.Kind != LclusterNonhead }

func (c Lcluster) IsBlockCount() bool { return !c.IsHead() && c.Back&BlockCountFlag != 0 }

// Steps returns how far back a NONHEAD points.
func (c Lcluster) Steps() int64 {
	if c.IsBlockCount() {
		return 1
	}
	return int64(c.Back)
}

// Unpack decodes a compact pack, and works out what it leaves out: addresses, and the last back.
func Unpack(entries []Lcluster, pack []byte, width int, valueBits uint8, big bool) {
	address := le.Uint32(pack[len(pack)-4:])
	pending := uint32(1) // the blocks of the pcluster before, unless a block count says otherwise
	if big {
		pending = 0
	}
	for i := range entries {
		word := le.Uint32(pack[i*width/8:]) >> (i * width % 8)
		value := uint16(word & (1<<valueBits - 1))
		c := Lcluster{Kind: LclusterType(word >> valueBits & LclusterTypeMask)}
		switch {
		case c.IsHead():
			address += pending
			c.Offset, c.Block, pending = value, address, 1
		case value&BlockCountFlag != 0:
			if c.Back = value; big {
				pending = uint32(value &^ BlockCountFlag)
			}
		case i < len(entries)-1:
			c.Back = value
		default:
			c.Back, c.Forward = 1, value
			if before := entries[i-1]; !before.IsHead() {
				c.Back = uint16(min(before.Steps()+1, MaxDelta))
			}
		}
		entries[i] = c
	}
}
