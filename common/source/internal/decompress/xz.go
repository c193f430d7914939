package decompress

import (
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/xz"
)

// openXZ makes a part of each block.
func openXZ(s *splitter) (member, error) {
	blocks, err := xz.Open(s.input)
	return func() (part, error) {
		block, err := blocks.Next()
		if err != nil {
			return part{}, err
		}
		var p part
		if coded, size, stated := block.Sizes(); stated && coded <= maxDetached {
			window := min(size, int64(block.Dictionary())*3/2, maxMemory)
			p = part{memory: 1 + int(coded+window), size: int(min(size, maxPartAhead))}
		}
		if p.memory == 0 || p.held() > s.partMemory {
			p = part{}
		} else if err := block.Detach(); err != nil {
			return part{}, err
		}
		w := s.window()
		p.Reader = atEnd(block.Reader(w), func() { s.windows.Put(w) })
		return p, nil
	}, err
}

// atEnd calls release when r has ended well. It must not be read after that.
func atEnd(r io.Reader, release func()) io.Reader {
	return readFunc(func(p []byte) (int, error) {
		n, err := r.Read(p)
		if errors.Is(err, io.EOF) {
			release()
		}
		return n, err
	})
}
