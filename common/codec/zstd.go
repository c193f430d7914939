package codec

import "errors"

func newZstdEncoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

func newZstdDecoder() (Decoder, error) { return nil, errors.ErrUnsupported }
