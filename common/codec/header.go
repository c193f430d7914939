package codec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
	"github.com/mkimg/mkimg/common/internal/codecs/xz"
	"github.com/mkimg/mkimg/common/internal/codecs/zstd"
)

// Header is what a stream asks of its decoder. The kernel's decoders grant less than ours.
type Header struct {
	Window uint64
	// Filter is an xz stream's branch converter, if it has one.
	Filter Filters
	// StrongCheck names an xz stream's check if that is more than a CRC-32.
	StrongCheck string
}

// ReadHeader takes the first bytes of a Zstd or XZ stream.
func ReadHeader(s Stream, head []byte) (h Header, err error) {
	switch s {
	case Zstd:
		h.Window, err = zstd.Window(head)
		return h, err
	case XZ:
		d, err := xz.Describe(head)
		h.Window = uint64(d.Dictionary)
		if bit := slices.Index(xzFilters[:], d.Filter); bit >= 0 {
			h.Filter = 1 << bit
		}
		if d.Check != xz.CheckNone && d.Check != xz.CheckCRC32 {
			h.StrongCheck = d.Check.String()
		}
		return h, err
	default:
		return h, fmt.Errorf("a stream of %v has no header", s)
	}
}

// CheckMicroLZMA fails if the first size bytes of a stream, which declares no window, need a
// larger one than this.
func CheckMicroLZMA(stream []byte, size int, window uint32) error {
	return lzma.DecodeMicroWithin(make([]byte, size), stream, window)
}

// String returns the converters' names, as the xz program spells them.
func (f Filters) String() string {
	var names []string
	for bit, filter := range xzFilters {
		if f>>bit&1 != 0 {
			names = append(names, filter.String())
		}
	}
	return strings.Join(names, ", ")
}
