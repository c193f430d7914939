package codec

import "errors"

func newLZMAEncoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

func newLZMADecoder(Stream) (Decoder, error) { return nil, errors.ErrUnsupported }
