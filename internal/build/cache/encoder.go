package cache

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"runtime/debug"
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
)

// EncoderVersion is part of every key. It must rise whenever any encoder's bytes change, which
// TestEncodersMatchTheirVersion watches.
const EncoderVersion = 6

// Wrap returns a maker of encoders that ask the cache first. settings holds all that decides the
// bytes of newEncoder's, besides the unit and mkimg's own code.
func (c *Cache) Wrap(newEncoder func() (pipeline.UnitEncoder, error), settings string) func() (pipeline.UnitEncoder, error) {
	seed := sha256.Sum256(fmt.Appendf(nil, "%d %q %s", EncoderVersion, release(), settings))
	return func() (pipeline.UnitEncoder, error) {
		inner, err := newEncoder()
		return &encoder{cache: c, inner: inner, seed: seed, hash: sha256.New()}, err
	}
}

// release is the version of this module, if the program knows it. It guards against a change of
// bytes that the test's samples do not show.
func release() string {
	const module = "github.com/mkimg/mkimg"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range slices.Concat([]*debug.Module{&info.Main}, info.Deps) {
			if m.Path == module {
				return m.Version
			}
		}
	}
	return ""
}

// encoder stores a unit as | count | size, compressed | ... | streams |, with uvarints for the numbers.
type encoder struct {
	cache *Cache
	inner pipeline.UnitEncoder
	seed  [sha256.Size]byte
	hash  hash.Hash
	entry []byte
}

func (e *encoder) EncodeUnit(dst, unit []byte, endsFile bool, pieces []pipeline.Piece) []pipeline.Piece {
	key := e.keyOf(unit, endsFile)
	var found bool
	e.entry, found = e.cache.get(&key, e.entry)
	if found {
		if all, ok := decodeUnit(dst[:len(unit)], e.entry[headerSize:], pieces); ok {
			e.cache.hits.Add(1)
			e.cache.reused.Add(int64(len(unit)))
			return all
		}
	}
	e.cache.misses.Add(1)
	first := len(pieces)
	pieces = e.inner.EncodeUnit(dst, unit, endsFile, pieces)
	e.entry = appendUnit(slices.Grow(e.entry[:0], headerSize)[:headerSize], dst, pieces[first:])
	e.cache.put(&key, e.entry)
	return pieces
}

func (e *encoder) keyOf(unit []byte, endsFile bool) Key {
	prefix := append(e.entry[:0], e.seed[:]...)
	prefix = append(prefix, 0)
	if endsFile {
		prefix[len(prefix)-1] = 1
	}
	e.hash.Reset()
	e.hash.Write(prefix)
	e.hash.Write(unit)
	return Key(e.hash.Sum(prefix[:0]))
}

func appendUnit(entry, streams []byte, pieces []pipeline.Piece) []byte {
	entry = binary.AppendUvarint(entry, uint64(len(pieces)))
	length := 0
	for _, piece := range pieces {
		entry = binary.AppendUvarint(binary.AppendUvarint(entry, uint64(piece.Size)), uint64(piece.Compressed))
		length += piece.Compressed
	}
	return append(entry, streams[:length]...)
}

// decodeUnit reports whether value is the encoding of a unit as long as dst.
func decodeUnit(dst, value []byte, pieces []pipeline.Piece) (_ []pipeline.Piece, ok bool) {
	next := func(most int) int { // -1 if there is no such number
		number, n := binary.Uvarint(value)
		if n <= 0 || most < 0 || number > uint64(most) {
			return -1
		}
		value = value[n:]
		return int(number)
	}
	left, streams := len(dst), 0
	for range next(left) {
		size := next(left)
		compressed := next(size)
		if size <= 0 || compressed < 0 {
			return nil, false
		}
		pieces = append(pieces, pipeline.Piece{Size: size, Compressed: compressed})
		left, streams = left-size, streams+compressed
	}
	copy(dst, value)
	return pieces, left == 0 && streams == len(value)
}
