package pipeline

// tailClass is a guess at what a tail holds. Each class has its own open fragment block, because
// like data compresses better together, and blocks of compressed files can be skipped whole.
type tailClass uint8

const (
	textTail tailClass = iota
	binaryTail
	denseTail // already compressed, or noise
	tailClasses
)

// classify looks at the byte values in a window in the middle of data.
func classify(data []byte) tailClass {
	const window = 256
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
	case control == 0:
		return textTail
	case len(data) >= window/2 && 100*distinct >= 55*len(data): // noise has 63% or more
		return denseTail
	default:
		return binaryTail
	}
}
