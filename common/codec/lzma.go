package codec

import (
	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
	"github.com/mkimg/mkimg/common/internal/codecs/xz"
)

// xzFilters lists the converters in the order of their bits in Filters.
var xzFilters = [...]xz.Filter{xz.X86, xz.PowerPC, xz.IA64, xz.ARM, xz.ARMThumb, xz.SPARC, xz.ARM64, xz.RISCV}

func newLZMAEncoder(c Config) (Encoder, error) {
	o := xz.Options{Options: lzma.Options{Level: c.Level, Window: c.Window, Model: (*lzma.Model)(c.Model)}}
	if c.Stream == MicroLZMA {
		e, err := lzma.NewEncoder(o.Options)
		if err != nil {
			return nil, err
		}
		return e, nil
	}
	for bit, f := range xzFilters {
		if c.Filters&(1<<bit) != 0 {
			o.Filters = append(o.Filters, f)
		}
	}
	e, err := xz.NewEncoder(o)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// lzmaDecoder makes a Decoder of one framing's functions.
type lzmaDecoder struct {
	whole  func(dst, src []byte) (int, error)
	prefix func(dst, src []byte) error
}

func (d lzmaDecoder) Decode(dst, src []byte) (int, error) { return d.whole(dst, src) }
func (d lzmaDecoder) DecodePrefix(dst, src []byte) error  { return d.prefix(dst, src) }

func newLZMADecoder(s Stream) (Decoder, error) {
	switch s {
	case XZ:
		return lzmaDecoder{xz.Decode, xz.DecodePrefix}, nil
	case LZMAAlone:
		return lzmaDecoder{lzma.DecodeAlone, lzma.DecodeAlonePrefix}, nil
	default:
		return lzmaDecoder{decodeMicroLZMA, lzma.DecodeMicroPrefix}, nil
	}
}

func decodeMicroLZMA(dst, src []byte) (int, error) {
	if err := lzma.DecodeMicro(dst, src); err != nil {
		return 0, err
	}
	return len(dst), nil
}
