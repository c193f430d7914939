package deflate

import (
	"encoding/binary"
	"errors"
)

// Framing is what surrounds a DEFLATE stream.
type Framing uint8

// The framings.
const (
	Bare Framing = iota // nothing
	Zlib                // a header before it and the data's Adler-32 after it
)

const (
	zlibHeader      = 0x789C // DEFLATE with a window of 32 KiB
	zlibHeaderSize  = 2
	zlibTrailerSize = 4
)

var errHeader = errors.New("deflate: not a zlib header without a preset dictionary")

func checkZlibHeader(src []byte) error {
	if len(src) < zlibHeaderSize {
		return errCut
	}
	const methodDeflate, largestWindow, presetDictionary = 8, 7, 0x20
	header := binary.BigEndian.Uint16(src)
	if src[0]&0x0F != methodDeflate || src[0]>>4 > largestWindow || header&presetDictionary != 0 || header%31 != 0 {
		return errHeader
	}
	return nil
}
