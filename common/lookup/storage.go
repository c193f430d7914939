package lookup

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// pageSize is the unit in which uncompressed metadata is read and cached.
const pageSize = 16 << 10

// position is a byte offset in the image, as a cache key.
type position int64

func (p position) spread() uint64 { return uint64(p) }

// Storage is the bytes of one image, with the caches over them. It is safe for concurrent use.
// Offsets count from the image's start, and a range outside the image is ErrCorrupt.
type Storage struct {
	reader  io.ReaderAt
	size    int64
	options Options
	buffers bufferPool
	spans   *spanSet

	readAhead atomic.Int64 // bytes that streams hold decoded ahead

	budget   budget
	pages    *cache[position, []byte]
	metadata *cache[position, MetadataBlock]
	blocks   *cache[Block, []byte]
	runs     *cache[runKey, *run]

	count counters
	tally struct{ inodes, noXattrs, names, extents, blocks cacheCounters }
}

// A viewer is a reader that can lend its bytes without a copy, as a mapped file does.
type viewer interface {
	View(offset int64, length int, use func([]byte) error) error
}

// NewStorage returns the storage of an image that is the first size bytes of r.
func NewStorage(r io.ReaderAt, size int64, options Options) *Storage {
	s := &Storage{reader: r, size: size, options: options.withDefaults(size), spans: newSpanSet(r)}
	s.budget.limit = s.options.CacheBytes
	s.pages = newCache[position, []byte](s, BlockCache, &s.tally.blocks)
	s.metadata = newCache[position, MetadataBlock](s, BlockCache, &s.tally.blocks)
	s.blocks = newCache[Block, []byte](s, BlockCache, &s.tally.blocks)
	s.runs = newCache[runKey, *run](s, ExtentCache, &s.tally.extents)
	return s
}

// Size returns the image's length.
func (s *Storage) Size() int64 { return s.size }

func (s *Storage) checkRange(offset, length int64) error {
	if offset < 0 || length < 0 || offset > s.size || length > s.size-offset {
		return Corrupt(offset, "%d bytes reach past the image's end at %#x", length, s.size)
	}
	return nil
}

// Read fills p from the given offset, past the cache.
func (s *Storage) Read(p []byte, offset int64) error {
	if err := s.checkRange(offset, int64(len(p))); err != nil || len(p) == 0 {
		return err
	}
	if held := s.fromSpan(offset, len(p)); held != nil {
		copy(p, held)
		return nil
	}
	return s.fetch(p, offset)
}

func (s *Storage) fetch(p []byte, offset int64) error {
	s.countRead(len(p))
	n, err := s.reader.ReadAt(p, offset)
	if n == len(p) {
		return nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("reading the image at %#x: %w", offset+int64(n), err)
}

func (s *Storage) countRead(length int) {
	s.count.reads.Add(1)
	s.count.bytesRead.Add(int64(length))
}

// View lends use a range of the image, past the cache and if it can without a copy. It is for the
// input of a decoder: use must not change the bytes, keep them, or hand them to another goroutine.
func (s *Storage) View(offset int64, length int, use func([]byte) error) error {
	if err := s.checkRange(offset, int64(length)); err != nil {
		return err
	}
	if v, ok := s.reader.(viewer); ok {
		s.countRead(length)
		return v.View(offset, length, use)
	}
	if held := s.fromSpan(offset, length); held != nil {
		return use(held)
	}
	buffer := s.buffers.get(length)
	defer s.buffers.put(buffer)
	if err := s.Read(*buffer, offset); err != nil {
		return err
	}
	return use(*buffer)
}

// Bytes returns a range of uncompressed metadata through the cache. The caller may keep the bytes
// but not change them. It allocates nothing for a cached range within one 16 KiB page.
func (s *Storage) Bytes(offset int64, length int) ([]byte, error) {
	if err := s.checkRange(offset, int64(length)); err != nil || length == 0 {
		return nil, err
	}
	if s.pages == nil {
		p := make([]byte, length)
		return p, s.Read(p, offset)
	}
	first, err := s.restOfPage(offset)
	if err != nil {
		return nil, err
	}
	if length <= len(first) {
		return first[:length:length], nil
	}
	p := append(make([]byte, 0, length), first...)
	for len(p) < length {
		page, err := s.restOfPage(offset + int64(len(p)))
		if err != nil {
			return nil, err
		}
		p = append(p, page[:min(len(page), length-len(p))]...)
	}
	return p, nil
}

func (s *Storage) restOfPage(offset int64) ([]byte, error) {
	start := offset &^ (pageSize - 1)
	page, err := s.pages.load(position(start), func() ([]byte, int, error) {
		page := make([]byte, min(pageSize, s.size-start))
		return page, len(page), s.Read(page, start)
	})
	if err != nil {
		return nil, err
	}
	return page[offset-start:], nil
}

// MetadataBlock is a decoded piece of a compressed table. Data must not be changed.
type MetadataBlock struct {
	Data []byte
	Next int64 // the offset of the block after it
}

// Metadata returns the cached metadata block at an offset, or else caches what decode returns.
func (s *Storage) Metadata(offset int64, decode func() (MetadataBlock, error)) (MetadataBlock, error) {
	return s.metadata.load(position(offset), func() (MetadataBlock, int, error) {
		if s.spans != nil {
			defer s.spans.withdraw(s.spans.announce(&span{start: offset, end: min(offset+largestMetadataBlock, s.size)}))
		}
		block, err := decode()
		s.countDecoded(len(block.Data))
		return block, cap(block.Data), err
	})
}

func (s *Storage) countDecoded(length int) {
	s.count.blocksDecoded.Add(1)
	s.count.bytesDecoded.Add(int64(length))
}
