package extract

import (
	"bytes"

	"github.com/mkimg/mkimg/common/lookup"
)

// A compressed EROFS file has no holes, only zeros. So a run of leastZeros or more, in whole pages,
// counts as one too.
const (
	pageSize   = 4 << 10
	leastZeros = 32 << 10
)

var zeros [32 << 10]byte

// scanData is Scanner.Scan that also leaves out long runs of zeros.
func scanData(scanner *lookup.Scanner, data *lookup.Data, use func(offset int64, piece []byte) error) error {
	return scanner.Scan(data, func(offset int64, piece []byte) error {
		for len(piece) > 0 {
			start, end := firstZeros(offset, piece)
			if start > 0 {
				if err := use(offset, piece[:start]); err != nil {
					return err
				}
			}
			offset, piece = offset+int64(end), piece[end:]
		}
		return nil
	})
}

// firstZeros returns the first long run of zeros in a piece of a file, or the piece's length twice.
func firstZeros(offset int64, piece []byte) (start, end int) {
	for end < len(piece) {
		next := min(end+pageSize-int((offset+int64(end))%pageSize), len(piece))
		if !bytes.Equal(piece[end:next], zeros[:next-end]) {
			if end-start >= leastZeros {
				break
			}
			start = next
		}
		end = next
	}
	if end-start < leastZeros {
		return end, end
	}
	return start, end
}
