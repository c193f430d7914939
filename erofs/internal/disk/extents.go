package disk

// An encoded extent is the first 4, 8, 16 or 32 bytes of
// | u32 length | u64 offset in the image | u64 offset in the file | 12 reserved bytes |.
// These are the bits of its length.
const (
	ExtentLengthMask     = 1<<21 - 1 // 0 is a hole
	ExtentPartial        = 1 << 27
	ExtentAlgorithmShift = 28 // the algorithm plus 1, or 0 for raw data
)
