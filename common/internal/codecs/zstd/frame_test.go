package zstd

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"

	lib "github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func TestHeader(t *testing.T) {
	const window = 1 << 17
	for _, size := range []int{0, 255, 256, 65_791, 65_792, window, window + 1, 1<<31 - 1} {
		frame := make([]byte, 32)
		n := putHeader(frame, size, window)
		h, err := readHeader(frame)
		if err != nil || h.HeaderSize != n || !h.HasFCS || h.FrameContentSize != uint64(size) || h.HasCheckSum {
			t.Errorf("size %d: header of %d bytes reads as %+v, %v", size, n, h, err)
		}
		if got, err := Window(frame); err != nil || got != uint64(min(size, window)) {
			t.Errorf("size %d: window %d, %v", size, got, err)
		}
	}
}

// The kernel's buffers are shared and only grow, so a mount does not show a window that is overstepped.
func TestWindowIsDeclaredAndKept(t *testing.T) {
	for _, window := range []int{1 << 10, 1 << 13, 1 << 17} {
		for _, level := range testLevels {
			t.Run(fmt.Sprintf("window %d level %d", window, level), func(t *testing.T) {
				e := mustEncoder(t, level, window)
				for _, period := range []int{window, window + 1} {
					src := echoAfter(period)
					frame, cluster := encode(t, e, src), make([]byte, codectest.Room(len(src)))
					written, _ := e.Fill(cluster, src)
					for _, frame := range [][]byte{frame, cluster[:written]} {
						checkWindow(t, frame, src, window)
						if found := len(frame) < echoSize*3/2; found != (period <= window) {
							t.Errorf("with an echo after %d bytes the frame takes %d", period, len(frame))
						}
					}
				}
			})
		}
	}
}

const echoSize = 500

// echoAfter returns noise that comes again period bytes later, with nothing but zeros between.
func echoAfter(period int) []byte {
	noise := codectest.Noise.Make(1, echoSize)
	return slices.Concat(noise, make([]byte, period-echoSize), noise)
}

// checkWindow decodes frame as a stream, with no more history than window.
func checkWindow(t *testing.T, frame, want []byte, window int) {
	t.Helper()
	if declared, err := Window(frame); err != nil || declared > uint64(window) {
		t.Fatalf("the frame declares a window of %d, %v", declared, err)
	}
	z, err := lib.NewReader(bytes.NewReader(frame), lib.WithDecoderConcurrency(1), lib.WithDecoderMaxWindow(uint64(window)))
	if err != nil {
		t.Fatal(err)
	}
	defer z.Close()
	if got, err := io.ReadAll(z); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%d of %d bytes, %v", len(got), len(want), err)
	}
}
