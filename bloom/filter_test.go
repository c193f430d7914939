package bloom_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/OneOfOne/xxhash"

	"github.com/mkimg/mkimg/bloom"
)

func TestXXH32AgreesWithAnIndependentOne(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for length := range 300 {
		data := make([]byte, length)
		_, _ = random.Read(data)
		for _, seed := range []uint32{0, 1, 0xFFFFFFFF, uint32(random.Uint64())} {
			if got, want := bloom.XXH32(string(data), seed), xxhash.Checksum32S(data, seed); got != want {
				t.Fatalf("%d bytes, seed %#x: got %#x, want %#x", length, seed, got, want)
			}
		}
	}
}

func TestKeysAreTheKernels(t *testing.T) {
	for _, name := range []struct {
		index  uint8
		suffix string
		bit    int
	}{{6, "selinux", 11}, {6, "capability", 29}, {2, "", 30}, {3, "", 21}, {4, "overlay.opaque", 20}, {1, "mime_type", 23}} {
		if got := bloom.KeyOf(name.index, name.suffix); got != 1<<name.bit {
			t.Errorf("%v: got %#x", name, got)
		}
	}
}

func TestProposalHashesWithConsecutiveSeeds(t *testing.T) {
	name := []byte("selinux")
	want := bloom.Key(1)<<(xxhash.Checksum32S(name, 6)&31) | 1<<(xxhash.Checksum32S(name, 7)&31)
	if got := bloom.ProposalKeyOf(6, "selinux", bloom.ProposalHashes); got != want {
		t.Errorf("got %#x, want %#x", got, want)
	}
}

func Example() {
	const security = 6
	label, capability := bloom.KeyOf(security, "selinux"), bloom.KeyOf(security, "capability")
	word := bloom.Empty.With(label)
	fmt.Printf("%#X %v %v %v\n", word, word.MayContain(label), word.MayContain(capability), bloom.Word(0).MayContain(capability))
	// Output: 0XFFFFF7FF true false true
}
