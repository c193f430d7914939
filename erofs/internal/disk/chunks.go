package disk

// The chunk format, and the chunk table's two kinds of entry: | u32 block |, or
// | u16 high bits | u16 device | u32 block |. The table is aligned to its entry size.
const (
	ChunkBitsMask = 0x1F // log2 of the blocks in a chunk
	ChunkIndexes  = 0x20
	Chunk48Bit    = 0x40

	ChunkAddrSize  = 4
	ChunkIndexSize = 8

	HoleAddr   = 1<<32 - 1
	HoleAddr48 = 1<<48 - 1
)

// AppendChunkIndex appends the longer kind of entry. Device 0 is the image.
func AppendChunkIndex(dst []byte, device uint16, block uint32) []byte {
	return le.AppendUint32(le.AppendUint16(le.AppendUint16(dst, 0), device), block)
}

// AppendDeviceSlot appends an entry of the device table, for a device that starts at the block first if
// it is appended to the image.
func AppendDeviceSlot(dst []byte, blocks, first uint32) []byte {
	const tagSize = 64
	dst, b := Extend(dst, DeviceSlotSize)
	le.PutUint32(b[tagSize:], blocks)
	le.PutUint32(b[tagSize+4:], first)
	return dst
}
