package lzma

import (
	"fmt"
	"math"
)

// MaxWindow is the farthest that the encoder looks back, and the largest dictionary of EROFS.
const MaxWindow = 8 << 20

// Options configure an Encoder.
type Options struct {
	Level int
	// Window bounds match distances. It is at least MinWindow, or 0 for MaxWindow.
	Window int
	// Model, when set, is used for every block. Otherwise each gets the one that suits its bytes.
	Model *Model
}

// An Encoder compresses independent blocks, to MicroLZMA or to LZMA2. What it writes depends only
// on its Options and the arguments of the call.
type Encoder struct {
	pos     int    // the input before this is written
	planned []step // what follows it
	// The coder and position before the last symbol, for taking it back.
	lastInterval interval
	lastPos      int

	noise   noiseWatch
	fixed   *Model
	chooser modelChooser
	parser
}

// NewEncoder returns an encoder for o.
func NewEncoder(o Options) (*Encoder, error) {
	effort, err := effortOf(o.Level)
	if err != nil {
		return nil, err
	}
	e := new(Encoder)
	e.effort, e.window = effort, MaxWindow
	e.addChains(effort.walked)
	if o.Window != 0 {
		if o.Window < MinWindow {
			return nil, fmt.Errorf("lzma: window of %d bytes is below the least, %d", o.Window, MinWindow)
		}
		e.window = min(o.Window, MaxWindow)
	}
	if o.Model != nil {
		if err := o.Model.validate(); err != nil {
			return nil, err
		}
		e.fixed = new(*o.Model)
	}
	for i := range e.arrivals {
		e.arrivals[i] = unreached
	}
	return e, nil
}

// maxInput keeps stamps, and the distances summed from them, within 31 bits.
const maxInput = math.MaxInt32 - maxStamp - 1

// begin prepares for src, of which about expected bytes will be used.
func (e *Encoder) begin(src []byte, expected int) {
	e.finder.start(src, expected)
	e.pos, e.planned, e.noise = 0, nil, noiseWatch{}
}

func (e *Encoder) modelFor(src []byte) Model {
	if e.fixed != nil {
		return *e.fixed
	}
	return e.chooser.choose(src)
}

// writeSymbols writes until the input reaches end or the stream exceeds room. With storing set it
// also stops at noise that is worth storing.
func (e *Encoder) writeSymbols(end, room int, storing bool) {
	e.noise.mark(e.pos, e.size())
	for e.pos < end && e.size() <= room {
		if len(e.planned) == 0 {
			if e.noise.due(e.pos) {
				e.lookForNoise(min(end, e.pos+room))
				if storing && e.noise.end-e.pos >= minStored {
					return
				}
			}
			if e.pos < e.noise.end {
				e.planned = literalRun[:min(len(literalRun), e.noise.end-e.pos)]
			} else {
				e.planned = e.plan(e.pos)
			}
		}
		s := e.planned[0]
		e.planned = e.planned[1:]
		e.lastInterval, e.lastPos = e.interval, e.pos
		e.put(e.src, e.pos, s)
		e.pos += int(s.length)
	}
}
