package zstd

import "encoding/binary"

// The kinds of literals section (RFC 8878, 3.1.1.3.1).
const (
	literalsRaw = iota
	literalsRLE
	literalsCompressed
	literalsTreeless
)

const (
	maxSingleStream = 1<<10 - 1
	jumpTableSize   = 6
	// Fewer literals than this never gain from a code.
	minCodedLiterals = 8
)

// A literalsWriter writes literals sections.
type literalsWriter struct {
	thorough    bool
	tree        huffmanTree
	table       huffmanTable
	description [maxTreeDescription]byte
}

// write writes lits, whose histogram is counts, and returns the length. inForce is the code that
// the decoder has, and is changed if the section brings a new one.
func (w *literalsWriter) write(dst, lits []byte, counts *[256]uint32, inForce *huffmanCode) int {
	if len(lits) > 1 && int(counts[lits[0]]) == len(lits) {
		n := putPlainHeader(dst, literalsRLE, len(lits))
		dst[n] = lits[0]
		return n + 1
	}
	if len(lits) >= minCodedLiterals {
		if n := w.writeCoded(dst, lits, counts, inForce); n > 0 {
			return n
		}
	}
	n := putPlainHeader(dst, literalsRaw, len(lits))
	return n + copy(dst[n:], lits)
}

func putPlainHeader(dst []byte, kind uint64, size int) int {
	switch {
	case size < 1<<5:
		return putUint(dst, kind|uint64(size)<<3, 1)
	case size < 1<<12:
		return putUint(dst, kind|1<<2|uint64(size)<<4, 2)
	default:
		return putUint(dst, kind|3<<2|uint64(size)<<4, 3)
	}
}

// writeCoded returns 0 if a Huffman code does not pay.
func (w *literalsWriter) writeCoded(dst, lits []byte, counts *[256]uint32, inForce *huffmanCode) int {
	// A gain of under a five-hundredth is not worth the decoder's time.
	worthwhile := len(lits) - len(lits)>>9 - 2
	code, description, c := w.newCode(counts)
	kind := uint64(literalsCompressed)
	if old := inForce.cost(counts); old <= c {
		code, description, c, kind = *inForce, nil, old, literalsTreeless
	}
	if c >= cost(worthwhile)*oneByte {
		return 0
	}
	format, sizeBits := uint64(3), 18
	if len(lits) <= maxSingleStream {
		format, sizeBits = 0, 10
	} else if len(lits) < 1<<14 {
		format, sizeBits = 2, 14
	}
	headerSize := (4 + 2*sizeBits) / 8
	body := dst[headerSize:]
	n := copy(body, description)
	w.table.build(&code)
	if format == 0 {
		n += w.table.encode(body[n:], lits)
	} else {
		n += w.writeFourStreams(body[n:], lits)
	}
	if n >= worthwhile {
		return 0
	}
	*inForce = code
	return n + putUint(dst, kind|format<<2|uint64(len(lits))<<4|uint64(n)<<(4+sizeBits), headerSize)
}

// newCode returns the best code for counts, its description, and the cost of both.
func (w *literalsWriter) newCode(counts *[256]uint32) (best huffmanCode, description []byte, least cost) {
	w.tree.build(counts)
	least = impossible
	var code huffmanCode
	var trial [maxTreeDescription]byte
	// A flatter code is cheaper to describe.
	for longest := maxCodeLength; longest >= w.tree.shortestLimit(); longest = int(code.longest) - 1 {
		w.tree.limit(&code, longest)
		n := code.describe(trial[:], w.thorough)
		c := code.cost(counts) + cost(n)*oneByte
		if n == 0 || c >= least {
			break
		}
		best, description, least = code, append(w.description[:0], trial[:n]...), c
		if !w.thorough {
			break
		}
	}
	return best, description, least
}

func (w *literalsWriter) writeFourStreams(dst, lits []byte) int {
	at, quarter := jumpTableSize, (len(lits)+3)/4
	for i := range 3 {
		n := w.table.encode(dst[at:], lits[i*quarter:(i+1)*quarter])
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(n))
		at += n
	}
	return at + w.table.encode(dst[at:], lits[3*quarter:])
}
