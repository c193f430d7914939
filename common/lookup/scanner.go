package lookup

import (
	"errors"
	"io"
	"slices"
)

// A Scanner reads many whole files of one image from one goroutine. It keeps the last few blocks that
// files share in buffers of its own, so a pass in the order of the data decodes each block once,
// allocates nothing for it and leaves the cache alone. The zero value is ready to use.
type Scanner struct {
	// Alone turns decoding ahead off, for when other scanners keep the cores busy.
	Alone bool

	recent [3]scannedBlock // the latest first
}

type scannedBlock struct {
	block   Block
	decoded []byte
}

// Scan passes use all of a file but its holes, in order and in pieces that are valid until use
// returns. It decodes ahead on all cores, and stops at the first error.
func (sc *Scanner) Scan(d *Data, use func(offset int64, piece []byte) error) error {
	s := d.stream(0)
	s.scanner = sc
	defer s.close()
	for {
		if err := s.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if j := s.current; !j.hole {
			if err := use(j.offset, *j.buffer); err != nil {
				return err
			}
		}
	}
}

func (sc *Scanner) readPart(s *Storage, m Mapper, p []byte, e Extent) error {
	i := 0
	for i < len(sc.recent)-1 && sc.recent[i].block != e.Block {
		i++
	}
	latest := &sc.recent[i]
	if latest.block != e.Block {
		room := slices.Grow(latest.decoded[:0], int(e.Block.Decoded))
		decoded, err := s.decode(m, room, e.Block)
		if err != nil {
			*latest = scannedBlock{}
			return err
		}
		*latest = scannedBlock{e.Block, decoded}
	}
	part, err := e.Cut(latest.decoded)
	copy(p, part)
	for ; i > 0; i-- {
		sc.recent[i], sc.recent[i-1] = sc.recent[i-1], sc.recent[i]
	}
	return err
}
