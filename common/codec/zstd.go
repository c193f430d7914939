package codec

import "github.com/mkimg/mkimg/common/internal/codecs/zstd"

func newZstdEncoder(c Config) (Encoder, error) {
	e, err := zstd.NewEncoder(c.Level, c.Window)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func newZstdDecoder() (Decoder, error) { return new(zstd.Decoder), nil }
