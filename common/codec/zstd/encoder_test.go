package zstd

import (
	"fmt"
	"testing"

	lib "github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg/common/codec/internal/codectest"
)

// testLevels has a level of each parser and each of its variants.
var testLevels = []int{1, 3, 6, 15, 17}

func mustEncoder(tb testing.TB, level, window int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(level, window)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// library returns a decoder that shares no code with the encoder.
func library(tb testing.TB) codectest.Reference {
	tb.Helper()
	z, err := lib.NewReader(nil, lib.WithDecoderConcurrency(1))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(z.Close)
	return func(stream []byte, size int) ([]byte, error) { return z.DecodeAll(stream, make([]byte, 0, size)) }
}

func TestEncode(t *testing.T) {
	for _, level := range testLevels {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			codectest.CheckEncoder(t, func() codectest.Encoder { return mustEncoder(t, level, 1<<17) }, library(t), 140_000)
		})
	}
}

// fillSlack is what Fill may leave unused: a block's header, the first match, and a wider frame header.
const fillSlack = 24

func TestFill(t *testing.T) {
	for _, level := range testLevels {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			codectest.CheckFiller(t, func() codectest.Filler { return mustEncoder(t, level, 1<<15) }, library(t), fillSlack)
		})
	}
}
