package disk

// From Linux 6.15 a compressed file may have encoded extents in place of an index: a plain list, which
// Linux searches. Its addresses count bytes, so streams need not fill whole blocks.
//
//	| map header | zeros up to the record size | records |
//
// A record is the first 4, 8, 16 or 32 bytes of an EncodedExtent. The two smaller sizes give every
// extent the length of an lcluster.
const (
	ExtentSize     = 16
	WideExtentSize = 32 // for a file of 4 GiB or more

	// The bits of an EncodedExtent's Length.
	ExtentLengthMask     = 1<<21 - 1 // 0 is a hole
	ExtentPartial        = 1 << 27
	ExtentAlgorithmShift = 28 // the algorithm plus 1, or 0 for raw data
)

// An EncodedExtent lasts until the Start of the next, or the file's end.
type EncodedExtent struct {
	Length uint32 // 0: of the stored bytes, with the bits above
	At     int64  // 4: in the image
	Start  int64  // 12: in the file
}

// FragmentExtent returns a last record for data in the packed inode, whose offset it splits in two.
func FragmentExtent(start, offset int64) EncodedExtent {
	return EncodedExtent{Length: uint32(offset), At: offset >> 32, Start: start}
}

// Append appends a record of ExtentSize or WideExtentSize bytes.
func (e EncodedExtent) Append(dst []byte, size int) []byte {
	var b [WideExtentSize]byte
	le.PutUint32(b[:], e.Length)
	le.PutUint64(b[4:], uint64(e.At))
	le.PutUint64(b[12:], uint64(e.Start))
	return append(dst, b[:size]...)
}
