package lookup

import (
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
)

// Data is the content of one inode. It is safe for concurrent use.
type Data struct {
	storage *Storage
	mapper  Mapper
	inode   *Inode

	last  atomic.Pointer[run]
	mu    sync.Mutex
	marks []Cursor // the sparse index: where runs start, in order
}

// Data returns the content of n. A Backend keeps one for each inode that holds other files' data or
// metadata, and reads it through the caches.
func (s *Storage) Data(m Mapper, n *Inode) *Data { return &Data{storage: s, mapper: m, inode: n} }

// ReadAt implements io.ReaderAt. It decodes only the blocks that the range touches, and those of a
// long range on all cores.
func (d *Data) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	want := int(min(int64(len(p)), max(d.inode.Size-offset, 0)))
	for n < want && err == nil {
		at := offset + int64(n)
		spans, end := d.announce(at, offset+int64(want), largestSpan)
		var read int
		read, err = d.readRange(p[n:end-offset], at)
		n += read
		d.storage.spans.withdraw(spans)
	}
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (d *Data) readRange(p []byte, offset int64) (int, error) {
	if len(p) > 2*chunkSize && d.storage.options.Workers > 1 {
		return d.readInParallel(p, offset)
	}
	return d.readSerially(p, offset, nil, nil)
}

// readSerially fills p, which ends inside the file. It tries r, unless nil, before it looks for a run.
// Blocks that it needs a part of are kept by scanner, or if that is nil by the cache.
func (d *Data) readSerially(p []byte, offset int64, r *run, scanner *Scanner) (int, error) {
	for done := 0; done < len(p); {
		at := offset + int64(done)
		if !r.holds(at) {
			var err error
			r, err = d.runAt(at)
			if err != nil {
				return done, err
			}
		}
		e := r.from(at)[0].clip(at, offset+int64(len(p)))
		if err := d.storage.readExtent(d.mapper, p[done:][:e.Length], e, scanner); err != nil {
			return done, err
		}
		done += int(e.Length)
	}
	return len(p), nil
}

// readInParallel fails with the error that is first in the file, as readSerially does.
func (d *Data) readInParallel(p []byte, offset int64) (int, error) {
	var (
		mu      sync.Mutex
		next    = offset
		end     = offset + int64(len(p)) // or where the first error is
		first   error
		workers sync.WaitGroup
	)
	work := func() {
		mu.Lock()
		defer mu.Unlock()
		for next < end {
			c, err := d.chunkAt(next, end)
			next = c.end()
			n := 0
			if err == nil {
				mu.Unlock()
				n, err = d.readSerially(p[c.offset-offset:][:c.length], c.offset, c.run, nil)
				mu.Lock()
			}
			if at := c.offset + int64(n); err != nil && at < end {
				end, first = at, err
			}
		}
	}
	for range min(d.storage.options.Workers, len(p)/chunkSize) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
	return int(end - offset), first
}

// Bytes returns a range of an inode that holds metadata, as Storage.Bytes does of the image: through
// the cache, to keep but not to change. A range outside the file is ErrCorrupt.
func (d *Data) Bytes(offset int64, length int) ([]byte, error) {
	if size := d.inode.Size; offset < 0 || length < 0 || offset > size || int64(length) > size-offset {
		return nil, corrupt("%d bytes at %d lie outside inode %d, which has %d", length, offset, d.inode.Number, size)
	}
	if length == 0 {
		return nil, nil
	}
	r, err := d.runAt(offset)
	if err != nil {
		return nil, err
	}
	if e := r.from(offset)[0].clip(offset, offset+int64(length)); e.Length == int64(length) {
		switch e.Kind {
		case Raw:
			return d.storage.Bytes(e.Start, length)
		case Encoded:
			return d.storage.cachedExtent(d.mapper, e)
		}
	}
	p := make([]byte, length)
	_, err = d.ReadAt(p, offset)
	return p, err
}

// readExtent fills p, which is as long as e. A block that is wanted whole is decoded in place and
// not cached, so that one pass over a large file does not empty the cache.
func (s *Storage) readExtent(m Mapper, p []byte, e Extent, scanner *Scanner) error {
	switch {
	case e.Kind == Hole:
		clear(p)
		return nil
	case e.Kind == Raw:
		return s.Read(p, e.Start)
	case e.isWholeBlock():
		decoded, err := s.decode(m, p, e.Block)
		if err == nil {
			_, err = e.Cut(decoded)
		}
		return err
	case scanner != nil:
		return scanner.readPart(s, m, p, e)
	}
	part, err := s.cachedExtent(m, e)
	copy(p, part)
	return err
}

func (s *Storage) cachedExtent(m Mapper, e Extent) ([]byte, error) {
	decoded, err := s.blocks.load(e.Block, func() ([]byte, int, error) {
		decoded, err := s.decode(m, make([]byte, e.Block.Decoded), e.Block)
		return decoded, cap(decoded), err
	})
	if err != nil {
		return nil, err
	}
	return e.Cut(decoded)
}

func (s *Storage) decode(m Mapper, dst []byte, b Block) ([]byte, error) {
	n, err := m.Decode(dst[:b.Decoded], b)
	if err != nil {
		return nil, err
	}
	s.countDecoded(n)
	return dst[:n], nil
}

func (e Extent) isWholeBlock() bool { return e.Length == int64(e.Block.Decoded) }

// Cut returns an Encoded extent's bytes, given its decoded block.
func (e Extent) Cut(decoded []byte) ([]byte, error) {
	end := e.Start + e.Length
	if end > int64(len(decoded)) {
		return nil, Corrupt(e.Block.Offset, "a block decodes to %d bytes, and a file needs %d", len(decoded), end)
	}
	return decoded[e.Start:end:end], nil
}
