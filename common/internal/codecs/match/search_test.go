package match

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func longestByTryingAll(src []byte, at, least, most, window int) int {
	best := 0
	for from := max(0, at-window); from < at; from++ {
		n := 0
		for n < most && src[from+n] == src[at+n] {
			n++
		}
		if n >= least {
			best = max(best, n)
		}
	}
	return best
}

func TestUnlimitedSearchFindsTheLongest(t *testing.T) {
	f, r := NewFinder(Effort{Short: math.MaxInt, Long: math.MaxInt}), rand.New(rand.NewPCG(5, 5))
	for _, kind := range codectest.Kinds {
		src := kind.Make(5, 6000)
		f.Reset(src)
		for at := 0; at < len(src); at += 1 + r.IntN(5) {
			least, most, window := 4+r.IntN(1<<r.UintN(5)), min(len(src)-at, 4+r.IntN(4<<r.UintN(7))), 1+r.IntN(3000)
			length, distance := f.Longest(at, least, most, window)
			if want := longestByTryingAll(src, at, least, most, window); length != want {
				t.Fatalf("%s: Longest(%d, %d, %d, %d) is %d, want %d", kind.Name, at, least, most, window, length, want)
			}
			if length > 0 && (distance < 1 || distance > window || !bytes.Equal(src[at:at+length], src[at-distance:][:length])) {
				t.Fatalf("%s: no match of %d bytes at %d, distance %d", kind.Name, length, at, distance)
			}
		}
	}
}

func TestTriple(t *testing.T) {
	f := NewFinder(Effort{Triples: true})
	f.Reset([]byte("abc-abc+abd=abc."))
	for _, c := range []struct{ at, window, want int }{{0, 99, 0}, {4, 99, 4}, {4, 3, 0}, {8, 99, 0}, {12, 99, 8}, {15, 99, 0}} {
		if got := f.Triple(c.at, c.window); got != c.want {
			t.Errorf("Triple(%d, %d) is %d, want %d", c.at, c.window, got, c.want)
		}
	}
}

func TestEarlierInputsLeaveNoTraceWhenTheOriginWraps(t *testing.T) {
	src := codectest.Text.Make(6, 3000)
	findAll := func(f *Finder) (found []int) {
		f.Reset(src)
		for at := range src {
			length, distance := f.Longest(at, 4, min(100, len(src)-at), MaxWindow)
			found = append(found, length, distance, f.Triple(at, MaxWindow))
		}
		return found
	}
	f := NewFinder(Effort{Short: 2, Long: 2, Triples: true})
	want, first := findAll(f), f.origin
	f.origin = math.MaxUint32 - MaxInput
	// Stamps that the next input would take for its own, were they not cleared.
	for _, heads := range [][]uint32{f.short.heads[:], f.long.heads[:], f.triples.heads[:]} {
		for i := range heads {
			heads[i] = first
		}
	}
	if got := findAll(f); f.origin != first || !slices.Equal(got, want) {
		t.Errorf("with origin %d the finder gives other matches than with %d", f.origin, first)
	}
	if f.short.at(1) != MaxWindow || f.long.at(1) != MaxWindow || f.triples.links[1] != MaxWindow {
		t.Error("a position is linked to an earlier input")
	}
}
