package codec

import (
	"errors"

	"github.com/mkimg/mkimg/common/codec/lzma"
	"github.com/mkimg/mkimg/common/codec/xz"
)

func newLZMAEncoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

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
