package codec

import "errors"

func newLZ4Encoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

func newLZ4Decoder() (Decoder, error) { return nil, errors.ErrUnsupported }
