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
