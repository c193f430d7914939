package codec

import "errors"

func newLZOEncoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

func newLZODecoder() (Decoder, error) { return nil, errors.ErrUnsupported }
