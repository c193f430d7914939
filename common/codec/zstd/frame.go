package zstd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	lib "github.com/klauspost/compress/zstd"
)

// A frame: | magic 4 | descriptor 1 | window 0-1 | content size 0-8 | blocks | checksum 0-4 |
// A block: | last:1 type:2 size:21 | content |
const (
	magic           = 0xfd2fb528
	frameHeaderSize = 6 // of the frames written here
	singleSegment   = 0x20
	minWindowLog    = 10
	checksumSize    = 4
	blockHeaderSize = 3
	maxBlockSize    = 128 << 10
)

type blockType uint32

const (
	blockRaw blockType = iota
	blockRLE
	blockCompressed
)

var errCut = errors.New("zstd: the frame is cut short")

// Window returns how many bytes of history a decoder must have for the frame that src starts
// with: the declared window, or the content size if the frame is a single segment.
func Window(src []byte) (uint64, error) {
	h, err := readHeader(src)
	if err != nil {
		return 0, err
	}
	if h.SingleSegment {
		return h.FrameContentSize, nil
	}
	return h.WindowSize, nil
}

func readHeader(src []byte) (lib.Header, error) {
	var h lib.Header
	switch err := h.Decode(src); {
	case err != nil:
		return h, fmt.Errorf("zstd: frame header: %w", err)
	case h.Skippable:
		return h, errors.New("zstd: a skippable frame stands where data should")
	case h.DictionaryID != 0:
		return h, fmt.Errorf("zstd: the frame needs dictionary %d", h.DictionaryID)
	}
	return h, nil
}

// frameLength walks the block headers to the end of the frame that src starts with.
func frameLength(src []byte) (int, error) {
	h, err := readHeader(src)
	if err != nil {
		return 0, err
	}
	at := h.HeaderSize
	for last := false; !last; {
		if len(src)-at < blockHeaderSize {
			return 0, errCut
		}
		word := uint32(binary.LittleEndian.Uint16(src[at:])) | uint32(src[at+2])<<16
		size := int(word >> 3)
		if blockType(word>>1&3) == blockRLE {
			size = 1
		}
		at += blockHeaderSize + size
		last = word&1 != 0
	}
	if h.HasCheckSum {
		at += checksumSize
	}
	if at > len(src) {
		return 0, errCut
	}
	return at, nil
}

// putWindowHeader writes a frame header that declares the least power of two that holds window.
func putWindowHeader(dst []byte, window int) {
	binary.LittleEndian.PutUint32(dst, magic)
	dst[4] = 0
	dst[5] = byte(max(bits.Len(uint(window-1))-minWindowLog, 0) << 3)
}
