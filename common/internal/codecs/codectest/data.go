package codectest

import (
	"encoding/binary"
	"math/rand/v2"
)

// A Kind is one sort of data.
type Kind struct {
	Name string
	grow func(data []byte, size int, r *rand.Rand) []byte
}

// The kinds of data.
var (
	Zeros   = Kind{"zeros", growZeros}
	Noise   = Kind{"noise", growNoise}
	Text    = Kind{"text", growText}
	Records = Kind{"records", growRecords}
	Skewed  = Kind{"skewed", growSkewed}
	Binary  = Kind{"two-letters", growTwoLetters}
	Echoes  = Kind{"echoes", growEchoes}
	Mixed   = Kind{"mixed", growMixed}

	Kinds = []Kind{Zeros, Noise, Text, Records, Skewed, Binary, Echoes, Mixed}
)

// Make returns size bytes that depend only on the kind, the seed and the size.
func (k Kind) Make(seed uint64, size int) []byte {
	return k.grow(nil, size, rand.New(rand.NewPCG(seed, 0)))[:size:size]
}

// Each grow function appends to data until it holds at least size bytes.

func growZeros(data []byte, size int, _ *rand.Rand) []byte {
	return append(data, make([]byte, size-len(data))...)
}

func growNoise(data []byte, size int, r *rand.Rand) []byte {
	for len(data) < size {
		data = binary.LittleEndian.AppendUint64(data, r.Uint64())
	}
	return data
}

// growText draws words from a vocabulary in which a few are common and most are rare.
func growText(data []byte, size int, r *rand.Rand) []byte {
	const letters = "eeettaaooiinnsshrdlcumwfgypbvk_E"
	for len(data) < size {
		word := (1 + r.Uint64N(2<<r.UintN(12))) * 0x9E3779B97F4A7C15
		for n := 2 + word>>61; n > 0; n-- {
			word >>= 5
			data = append(data, letters[word%32])
		}
		data = append(data, "      ,\n"[r.IntN(8)])
	}
	return data
}

// growRecords imitates the tables of an executable: rows that differ in a few bytes.
func growRecords(data []byte, size int, r *rand.Rand) []byte {
	for address := r.Uint64N(1 << 24); len(data) < size; address += 8 * r.Uint64N(4) {
		data = binary.LittleEndian.AppendUint64(data, address)
		data = binary.LittleEndian.AppendUint64(data, 6+r.Uint64N(3))
		data = binary.LittleEndian.AppendUint64(data, r.Uint64N(1<<r.UintN(20)))
	}
	return data
}

// growSkewed gives bytes such unequal odds that an unlimited Huffman code would be very deep.
func growSkewed(data []byte, size int, r *rand.Rand) []byte {
	for len(data) < size {
		b := byte(0)
		for r.Uint32N(8) < 5 {
			b++
		}
		data = append(data, b, byte(r.Uint32())|0xF0)
	}
	return data
}

// growTwoLetters makes every hash chain long and every match short.
func growTwoLetters(data []byte, size int, r *rand.Rand) []byte {
	for len(data) < size {
		data = append(data, 'a'+byte(r.Uint32()&1))
	}
	return data
}

// growEchoes repeats earlier bytes at the lengths and distances where formats change their coding.
func growEchoes(data []byte, size int, r *rand.Rand) []byte {
	lengths := [...]int{1, 3, 4, 8, 15, 19, 33, 238, 258, 270, 274, 516}
	distances := [...]int{2, 8, 16, 1 << 10, 2 << 10, 3 << 10, 16 << 10, 32 << 10, 48 << 10, 64 << 10}
	length := func() int { return lengths[r.IntN(1+r.IntN(len(lengths)))] + r.IntN(3) - 1 }
	for len(data) < size {
		end := len(data) + length()
		data = growNoise(data, end, r)[:end]
		if distance := distances[r.IntN(len(distances))] + r.IntN(3) - 1; distance <= len(data) {
			for range length() {
				data = append(data, data[len(data)-distance])
			}
		}
	}
	return data
}

func growMixed(data []byte, size int, r *rand.Rand) []byte {
	parts := [...]Kind{Zeros, Noise, Text, Text, Records, Skewed, Binary, Echoes}
	for len(data) < size {
		data = parts[r.IntN(len(parts))].grow(data, len(data)+1+r.IntN(4<<r.UintN(13)), r)
	}
	return data
}
