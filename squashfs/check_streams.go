package squashfs

import (
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/lookup"
)

// streamWarning is a remark that is made once, however many blocks it is true of.
type streamWarning int

const (
	warnZstdChecksum streamWarning = iota
	warnIA64
	streamWarnings
)

const (
	// streamHeadSize holds the headers of any xz stream or zstd frame.
	streamHeadSize   = 12 + 1024
	zstdDescriptorAt = 4
	zstdChecksumFlag = 0x04
	zstdChecksumSize = 4
)

// Block implements lookup.Check.
func (c *check) Block(b lookup.Block) []lookup.Problem {
	return c.checkStream(area{b.Offset, b.Offset + int64(b.Stored)}, b.Decoded == c.r.super.BlockSize)
}

func (r *Reader) viewStreamHead(stream area, use func(head []byte) error) error {
	return r.storage.View(stream.start, int(min(stream.size(), streamHeadSize)), use)
}

// checkStream finds what the kernel's decoders refuse in a stream that ours reads.
func (c *check) checkStream(stream area, mayBeFull bool) (problems []lookup.Problem) {
	warnOnce := func(kind streamWarning, message string) {
		if !c.warned[kind].Swap(true) {
			problems = append(problems, warning("%s", message))
		}
	}
	var err error
	switch c.r.super.Compressor {
	case compressorXZ:
		err = c.r.viewStreamHead(stream, func(head []byte) error {
			switch d, err := codec.ReadHeader(codec.XZ, head); {
			case err != nil:
				return lookup.Corrupt(stream.start, "%w", err)
			case d.StrongCheck != "":
				return lookup.Corrupt(stream.start, "an xz block has a %v, which Linux cannot check", d.StrongCheck)
			case d.Window > uint64(c.window):
				return lookup.Corrupt(stream.start, "an xz block declares a dictionary of %d bytes, and Linux has %d", d.Window, c.window)
			case d.Filter == codec.FilterIA64:
				warnOnce(warnIA64, "xz blocks use the IA-64 filter, which current kernels lack")
			}
			return nil
		})
	case compressorZstd:
		err = c.r.viewStreamHead(stream, func(head []byte) error {
			switch d, err := codec.ReadHeader(codec.Zstd, head); {
			case err != nil:
				return lookup.Corrupt(stream.start, "%w", err)
			case d.Window > uint64(c.window):
				return lookup.Corrupt(stream.start, "a zstd block declares a window of %d bytes, and Linux has %d", d.Window, c.window)
			case head[zstdDescriptorAt]&zstdChecksumFlag == 0:
			case mayBeFull && (stream.end-1)%deviceBlockSize < zstdChecksumSize:
				// Once a block's output is complete, the kernel fetches no further page of input.
				return lookup.Corrupt(stream.start, "a zstd block's checksum crosses a 4 KiB boundary, where Linux fails to read it")
			default:
				warnOnce(warnZstdChecksum, "zstd blocks have checksums, which Linux fails to read where one crosses a 4 KiB boundary")
			}
			return nil
		})
	}
	if err != nil {
		problems = append(problems, lookup.Problem{Err: err})
	}
	return problems
}
