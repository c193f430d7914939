package codec

import "errors"

func newDeflateEncoder(Config) (Encoder, error) { return nil, errors.ErrUnsupported }

func newDeflateDecoder(Stream) (Decoder, error) { return nil, errors.ErrUnsupported }
