package pipeline

import "bytes"

// tailClass is a guess at what a tail holds. Each class has its own open fragment block, because
// like data compresses better together, and blocks of compressed files can be skipped whole.
type tailClass uint8

const (
	textTail tailClass = iota
	binaryTail
	denseTail // already compressed, or noise
	tailClasses
)

// classify looks at the byte values in a window in the middle of data. It also looks for a zero
// at the start, where a file that is mostly strings has its header.
func classify(data []byte) tailClass {
	const window, header = 256, 16
	hasHeader := bytes.IndexByte(data[:min(len(data), header)], 0) >= 0
	if len(data) > window {
		data = data[(len(data)-window)/2:][:window]
	}
	var seen [256]bool
	distinct, control := 0, 0
	for _, c := range data {
		if !seen[c] {
			seen[c] = true
			distinct++
		}
		if c < '\t' {
			control++
		}
	}
	switch {
	case control == 0 && !hasHeader:
		return textTail
	case len(data) >= window/2 && 100*distinct >= 55*len(data): // noise has 63% or more
		return denseTail
	default:
		return binaryTail
	}
}
