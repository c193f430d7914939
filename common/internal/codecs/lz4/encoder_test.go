package lz4

import (
	"fmt"
	"testing"

	pierrec "github.com/pierrec/lz4/v4"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// fillSlack is a count byte that cannot be written without the literal that it counts.
const fillSlack = 1

func newEncoder(tb testing.TB, level int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(level)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// reference decodes with the library, and then checks the end rules, which the library does not.
func reference(stream []byte, size int) ([]byte, error) {
	data := make([]byte, size)
	n, err := pierrec.UncompressBlock(stream, data)
	if err != nil {
		return nil, err
	}
	for in, out := 0, 0; in < len(stream); {
		token := int(stream[in])
		var literals, length int
		literals, in = readCount(stream, in+1, token>>4, size)
		if in, out = in+literals, out+literals; in == len(stream) {
			break
		}
		length, in = readCount(stream, in+2, token&15, size)
		if out > n-12 || out+length+4 > n-5 {
			return nil, fmt.Errorf("a match of %d bytes starts %d before the end", length+4, n-out)
		}
		out += length + 4
	}
	return data[:n], nil
}

func TestEncoderContract(t *testing.T) {
	for level := range 13 {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			largest := 5000
			if level%3 == 0 {
				largest = 140_000
			}
			codectest.CheckEncoder(t, func() codectest.Encoder { return newEncoder(t, level) }, reference, largest)
			if level%3 == 0 {
				codectest.CheckFiller(t, func() codectest.Filler { return newEncoder(t, level) }, reference, fillSlack)
			}
		})
	}
}

func TestLevelOutOfRange(t *testing.T) {
	for _, level := range []int{-1, 13} {
		if _, err := NewEncoder(level); err == nil {
			t.Errorf("level %d is accepted", level)
		}
	}
}

func FuzzEncoder(f *testing.F) {
	codectest.AddSeeds(f)
	var encoders [13]*Encoder
	for level := range encoders {
		encoders[level] = newEncoder(f, level)
	}
	f.Fuzz(func(t *testing.T, src []byte, level uint8, room uint16) {
		if len(src) == 0 {
			return
		}
		for _, e := range []*Encoder{encoders[0], encoders[1+level%12]} {
			codectest.CheckEncode(t, e, reference, src)
			codectest.CheckFill(t, e, reference, src, int(room), fillSlack)
		}
		checkTwins(t, src, int(room))
	})
}

func BenchmarkEncode(b *testing.B) {
	for _, level := range []int{0, 3, 9, 12} {
		b.Run(fmt.Sprint("level", level), func(b *testing.B) { codectest.BenchmarkEncode(b, newEncoder(b, level)) })
	}
}

func BenchmarkFill(b *testing.B) {
	for _, level := range []int{0, 9} {
		for _, cluster := range []int{4 << 10, 64 << 10} {
			b.Run(fmt.Sprintf("level%d/%d", level, cluster), func(b *testing.B) {
				codectest.BenchmarkFill(b, newEncoder(b, level), cluster)
			})
		}
	}
}
