package codectest

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// Decoder is codec.Decoder.
type Decoder interface {
	Decode(dst, src []byte) (int, error)
	DecodePrefix(dst, src []byte) error
}

// CheckDecoder holds d to its contract on the streams that e writes.
func CheckDecoder(t *testing.T, d Decoder, e Encoder) {
	t.Helper()
	r := rand.New(rand.NewPCG(3, 3))
	for _, kind := range Kinds {
		for _, size := range [...]int{1, 13, 300, 5000, 70_000} {
			want, stream := kind.Make(r.Uint64(), size), make([]byte, Room(size))
			stream = stream[:e.Encode(stream, want)]
			checkSoundStream(t, d, stream, want, r)
			for range 4 {
				cut := stream[:r.IntN(len(stream))]
				if n, err := d.Decode(make([]byte, size), cut); err == nil && n == size {
					t.Fatalf("%s: Decode takes %d of a stream's %d bytes for all of it", kind.Name, len(cut), len(stream))
				}
				damaged := bytes.Clone(stream)
				damaged[r.IntN(len(damaged))] ^= 1 << r.UintN(8)
				_, _ = CheckHostile(t, d, damaged, size) // not all damage shows
			}
		}
	}
}

func checkSoundStream(t *testing.T, d Decoder, stream, want []byte, r *rand.Rand) {
	t.Helper()
	size := len(want)
	for _, room := range [...]int{size, size + 100} {
		if got, err := CheckHostile(t, d, stream, room); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("Decode of %d bytes into %d: wrong data, error %v", size, room, err)
		}
	}
	if _, err := d.Decode(make([]byte, size-1), stream); err == nil {
		t.Fatalf("Decode puts %d bytes into %d", size, size-1)
	}
	if d.DecodePrefix(make([]byte, size+1), stream) == nil {
		t.Fatalf("DecodePrefix gets %d bytes out of %d", size+1, size)
	}
	withJunk := append(bytes.Clone(stream), Noise.Make(r.Uint64(), 50)...)
	for _, n := range [...]int{0, 1, r.IntN(size), r.IntN(size), size - 1, size} {
		dst := guarded(n)
		if err := d.DecodePrefix(dst, withJunk); err != nil || !bytes.Equal(dst, want[:n]) {
			t.Fatalf("DecodePrefix of %d bytes out of %d: wrong data, error %v", n, size, err)
		}
		checkGuard(t, dst)
	}
}

// CheckHostile decodes any bytes into a dst of the given size and returns what Decode made of
// them. d must stay within dst, and DecodePrefix must agree with a Decode that succeeds.
func CheckHostile(t *testing.T, d Decoder, stream []byte, room int) ([]byte, error) {
	t.Helper()
	dst := guarded(room)
	n, err := d.Decode(dst, stream)
	checkGuard(t, dst)
	if err != nil {
		_ = d.DecodePrefix(dst, stream) // either outcome is lawful
		checkGuard(t, dst)
		return nil, err
	}
	prefix := make([]byte, n/2)
	if err := d.DecodePrefix(prefix, stream); err != nil || !bytes.Equal(prefix, dst[:n/2]) {
		t.Fatalf("DecodePrefix disagrees with Decode, error %v", err)
	}
	return dst[:n], nil
}

// BenchmarkDecode times d on a 128 KiB block of text that e wrote.
func BenchmarkDecode(b *testing.B, d Decoder, e Encoder) {
	data := Text.Make(1, 128<<10)
	stream := make([]byte, Room(len(data)))
	stream = stream[:e.Encode(stream, data)]
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		if _, err := d.Decode(data, stream); err != nil {
			b.Fatal(err)
		}
	}
}
