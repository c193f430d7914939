package codec

import "github.com/mkimg/mkimg/common/internal/codecs/lz4"

func newLZ4Encoder(c Config) (Encoder, error) {
	e, err := lz4.NewEncoder(c.Level)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func newLZ4Decoder() (Decoder, error) { return lz4.Decoder{}, nil }
