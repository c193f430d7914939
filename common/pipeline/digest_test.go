package pipeline

import (
	"math/rand/v2"
	"testing"
)

func TestBothFormsOfNHAgree(t *testing.T) {
	key, block := newDigestKey(), make([]byte, nhBlock)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	for length := 0; length <= nhBlock; length += nhStep {
		if got, want := nh(key[:], block[:length]), nhPortable(key[:], block[:length]); got != want {
			t.Fatalf("%d bytes: %x, want %x", length, got, want)
		}
	}
}

func TestEveryByteAndTheLengthReachTheDigest(t *testing.T) {
	d, data := digester{key: newDigestKey()}, make([]byte, 2*nhBlock+nhStep+5)
	seen := map[digest]bool{d.sum(data): true}
	for i := range data {
		seen[d.sum(data[:i])] = true
		data[i] = 0x80
		seen[d.sum(data)] = true
		data[i] = 0
	}
	if !seen[d.sum(data)] || len(seen) != 2*len(data)+1 {
		t.Errorf("%d digests of %d inputs", len(seen), 2*len(data)+1)
	}
}

func BenchmarkDigest(b *testing.B) {
	d, data := digester{key: newDigestKey()}, make([]byte, 128<<10)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		d.sum(data)
	}
}
