package erofs

import (
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// The sizes of an encoded extent, by the last field that it has.
const (
	recordWithLength    = 4
	recordWithAddress   = 8
	recordWithStart     = 16
	recordWithWideStart = 32

	firstAddressSize = 8 // a u64 before records that have only a length
)

// shapeEncoded returns the bounds of the encoded extents that follow a map header.
func (m *fileMap) shapeEncoded(headerEnd int64) (start, length int64) {
	m.recordSize = recordWithLength << (m.Advise & disk.AdviseRecordMask >> disk.AdviseRecordShift)
	if m.recordSize >= recordWithStart {
		m.count = int64(m.Low) | int64(m.Algorithms)<<32 | int64(m.ClusterBits)<<40
	}
	length = m.count * m.recordSize
	if m.recordSize == recordWithLength {
		length += firstAddressSize
	}
	return disk.AlignUp(headerEnd, m.recordSize), length
}

// encodedExtent is a record, with what its size leaves out filled in but for a missing address.
type encodedExtent struct {
	length    uint32
	at, start int64
}

// encoded returns record k. Record m.count starts at the file's end, and so does any beyond it.
func (m *fileMap) encoded(k int64) (encodedExtent, error) {
	size := m.inode.Size
	if k == m.count {
		return encodedExtent{start: size}, nil
	}
	b, err := m.records.record(m.records.end-(m.count-k)*m.recordSize, m.recordSize)
	if err != nil {
		return encodedExtent{}, err
	}
	e := encodedExtent{length: le.Uint32(b), start: k << m.lclusterBits}
	switch m.recordSize {
	case recordWithAddress:
		e.at = int64(le.Uint32(b[4:]))
	case recordWithStart:
		e.at, e.start = int64(le.Uint64(b[4:])), min(int64(le.Uint32(b[12:])), size)
	case recordWithWideStart:
		e.at, e.start = int64(le.Uint64(b[4:])), int64(min(le.Uint64(b[12:]), uint64(size)))
	}
	return e, nil
}

// seekEncoded returns the record to start from, which is -1 for a hole before the first one, and
// its address if records have none.
func (m *fileMap) seekEncoded(from lookup.Cursor, offset int64) (k, at int64, err error) {
	switch {
	case m.recordSize == recordWithAddress:
		return offset >> m.lclusterBits, 0, nil
	case m.recordSize == recordWithLength && from.Offset > 0:
		return from.Offset >> m.lclusterBits, int64(from.State[0]), nil
	case m.recordSize == recordWithLength:
		b, err := m.records.record(m.records.start, firstAddressSize)
		if err != nil {
			return 0, 0, err
		}
		return 0, int64(le.Uint64(b)), nil
	}
	low, high := int64(0), m.count
	for low < high {
		middle := low + (high-low)/2
		e, err := m.encoded(middle)
		if err != nil {
			return 0, 0, err
		}
		if e.start <= offset {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low - 1, 0, nil
}

func (m *fileMap) eachEncoded(from lookup.Cursor, offset int64, yield func(piece) bool) error {
	k, at, err := m.seekEncoded(from, offset)
	var e encodedExtent
	if err == nil && k >= 0 {
		e, err = m.encoded(k)
	}
	for ; err == nil && e.start < m.inode.Size; k++ {
		var next encodedExtent
		next, err = m.encoded(k + 1)
		if err != nil {
			break
		}
		if next.start <= e.start {
			return m.outOfOrder(k, e, next)
		}
		if m.recordSize == recordWithLength {
			e.at, at = at, at+int64(e.length&disk.ExtentLengthMask)
		}
		p := piece{start: e.start, end: next.start}
		if err = m.placeEncoded(&p, e, k >= 0 && k == m.count-1); err == nil && !yield(p) {
			break
		}
		e = next
	}
	return err
}

func (m *fileMap) outOfOrder(k int64, e, next encodedExtent) error {
	return m.inode.corrupt("encoded extent %d starts at byte %d, and the next at %d", k, e.start, next.start)
}

func (m *fileMap) placeEncoded(p *piece, e encodedExtent, last bool) error {
	if last && m.uses(disk.AdviseFragment) {
		at := int64(e.length)
		if m.recordSize > recordWithLength {
			at |= e.at << 32
		}
		return m.placeFragment(p, at)
	}
	p.at, p.stored, p.partial = e.at, int64(e.length&disk.ExtentLengthMask), e.length&disk.ExtentPartial != 0
	switch format := e.length >> disk.ExtentAlgorithmShift; {
	case p.stored == 0:
		return nil
	case format != 0:
		p.form, p.algorithm = formCompressed, disk.Algorithm(format-1)
	case m.uses(disk.AdviseInterlaced) && (p.at|p.stored)&(m.reader.blockSize-1) == 0:
		p.form = formInterlaced
	default:
		p.form = formRaw
	}
	return m.checkPcluster(p)
}
