package streaming

import (
	"errors"
	"math/rand/v2"
	"testing"
)

func TestWindowKeepsItsReachAndAlignment(t *testing.T) {
	const reach = 1001
	at := func(position int) byte { return byte(position % 251) }
	r := rand.New(rand.NewPCG(1, 1))
	var w Window
	w.Reset(reach)
	for total := 0; total < 100*reach; {
		n := 1 + r.IntN(300)
		if err := w.MakeRoom(n); err != nil {
			t.Fatal(err)
		}
		if back := min(total, reach); w.End%slideStep != total%slideStep || back > 0 && w.Data[w.End-back] != at(total-back) {
			t.Fatalf("after %d bytes the window ends at %d, or has lost its start", total, w.End)
		}
		for range n {
			w.Data[w.End] = at(total)
			w.End, total = w.End+1, total+1
		}
	}
	if len(w.Data) > 2*reach {
		t.Errorf("the window has grown to %d bytes", len(w.Data))
	}
}

func TestWindowLimit(t *testing.T) {
	var w Window
	w.Reset(1<<32 - 1)
	if err := w.MakeRoom(100); err != nil || len(w.Data) > 1000 {
		t.Errorf("a little data takes %d bytes, error %v", len(w.Data), err)
	}
	w.End = MaxReach + 1
	if err := w.MakeRoom(100); !errors.Is(err, ErrLargeWindow) {
		t.Errorf("past the limit: %v", err)
	}
}
