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
	magic            = 0xfd2fb528
	windowHeaderSize = 6 // with a window and no content size
	singleSegment    = 0x20
	minWindowLog     = 10
	maxWindowLog     = 23 // what RFC 8878 asks every decoder to support
	checksumSize     = 4
	blockHeaderSize  = 3
	maxBlockSize     = 128 << 10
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

// contentSizeField returns the flag and the width of the field that holds size.
func contentSizeField(size int) (flag byte, width int) {
	switch {
	case size < 256:
		return 0, 1
	case size < 256+1<<16:
		return 1, 2
	case uint64(size) < 1<<32:
		return 2, 4
	default:
		return 3, 8
	}
}

// headerSize returns the length of the header that putHeader writes.
func headerSize(size, window int) int {
	_, width := contentSizeField(size)
	if size <= window {
		return windowHeaderSize - 1 + width
	}
	return windowHeaderSize + width
}

// putHeader writes the header of a frame of size bytes: a single segment if that fits the window.
// It always has the content size, which readers that decode a frame in one call rely on.
func putHeader(dst []byte, size, window int) int {
	flag, width := contentSizeField(size)
	n := headerSize(size, window)
	putWindowHeader(dst, window)
	dst[4] = flag << 6
	if size <= window {
		dst[4] |= singleSegment
	}
	if width == 2 {
		size -= 256
	}
	putUint(dst[n-width:], uint64(size), width)
	return n
}
