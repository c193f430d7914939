package lz4

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func checkTwins(t *testing.T, src []byte, room int) {
	t.Helper()
	native := codectest.CheckFill(t, &Encoder{parser: new(fastParser)}, reference, src, room, fillSlack)
	portable := codectest.CheckFill(t, &Encoder{parser: &fastParser{portable: true}}, reference, src, room, fillSlack)
	if !bytes.Equal(native, portable) {
		t.Fatalf("the assembly and the portable code differ on %d bytes into %d", len(src), room)
	}
}

func TestAssemblyWritesThePortableBytes(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for _, kind := range codectest.Kinds {
		data := kind.Make(4, 300_000)
		checkTwins(t, data, codectest.Room(len(data)))
		for range 300 {
			src := data[r.IntN(1000):][:1+r.IntN(4<<r.UintN(17))]
			checkTwins(t, src, r.IntN(4<<r.UintN(16)))
		}
	}
}
