package codec

import "github.com/mkimg/mkimg/common/internal/codecs/deflate"

func deflateFraming(s Stream) deflate.Framing {
	if s == Zlib {
		return deflate.Zlib
	}
	return deflate.Bare
}

func newDeflateEncoder(c Config) (Encoder, error) {
	e, err := deflate.NewEncoder(c.Level, deflateFraming(c.Stream))
	if err != nil {
		return nil, err
	}
	return e, nil
}

func newDeflateDecoder(s Stream) (Decoder, error) { return deflate.NewDecoder(deflateFraming(s)), nil }
