package codec

import "github.com/mkimg/mkimg/common/internal/codecs/lzo"

func newLZOEncoder(c Config) (Encoder, error) {
	e, err := lzo.NewEncoder(c.Level)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func newLZODecoder() (Decoder, error) { return lzo.Decoder{}, nil }
