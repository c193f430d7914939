package streaming

import "fmt"

// MaxReach bounds the history that a decoder keeps.
const MaxReach = 1 << 30

// ErrLargeWindow is about a stream that may well be whole.
var ErrLargeWindow = fmt.Errorf("its compression needs a window past the limit of %d bytes", MaxReach)

// slideStep keeps the low bits of every position, which LZMA takes as context.
const slideStep = 16

// A Window is a decoder's output, after as much earlier output as matches can reach:
//
//	Data: | history | room |
//	                ^ End
//
// It slides instead of wrapping around, so a decoder treats it like any other buffer. It grows
// with the data, so a stream that declares a huge dictionary and is small costs little.
type Window struct {
	Data  []byte
	End   int
	reach uint32
}

// Reset empties w for a stream whose matches go back at most reach bytes.
func (w *Window) Reset(reach uint32) { w.End, w.reach = 0, reach }

// MakeRoom leaves at least n bytes after End. It may drop the oldest data, which lowers End.
func (w *Window) MakeRoom(n int) error {
	if len(w.Data)-w.End >= n {
		return nil
	}
	if w.reach > MaxReach && w.End > MaxReach {
		return ErrLargeWindow
	}
	reach := int(min(w.reach, MaxReach))
	history := w.Data[max(w.End-reach, 0)&^(slideStep-1) : w.End]
	// With half the reach to spare, sliding copies each byte twice.
	if full := reach + slideStep + reach/2 + n; len(w.Data) < full {
		size := len(history) + n
		if size > full/16 {
			size = full
		} else {
			size *= 4
		}
		w.Data = make([]byte, size)
	}
	w.End = copy(w.Data, history)
	return nil
}
