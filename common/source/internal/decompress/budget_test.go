package decompress

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func TestDetachedPartsStayWithinTheBudget(t *testing.T) {
	const partSize, parts = 100_000, 12
	data := codectest.Text.Make(1, partSize)
	want := bytes.Repeat(data, parts)
	for name, stream := range map[string][]byte{
		"xz":   pack(t, "xz -0 -T2 --block-size=100000", want),
		"zstd": bytes.Repeat(pack(t, "zstd -1", data), parts),
	} {
		for memory, sideBySide := range map[int64]bool{0: true, 10 * partSize: true, partSize: false} {
			s := Detect(stream).parts(t.Context(), bytes.NewReader(stream), Budget{Workers: parts, Memory: memory})
			var got []byte
			var mostHeld, mostParts int
			for buffer := make([]byte, 4096); ; {
				n, err := s.Read(buffer)
				got, mostHeld, mostParts = append(got, buffer[:n]...), max(mostHeld, s.memory), max(mostParts, len(s.queue))
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					t.Fatal(err)
				}
			}
			if !bytes.Equal(got, want) || memory != 0 && int64(mostHeld) > memory || mostParts > 1 != sideBySide {
				t.Errorf("%s within %d: %d bytes came; %d parts at once held %d", name, memory, len(got), mostParts, mostHeld)
			}
		}
	}
}
