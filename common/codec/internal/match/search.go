package match

import "math/bits"

// Longest returns the longest match for the bytes at a position that starts at most window bytes
// earlier, or 0, 0 if it finds none of least bytes. It measures no further than most.
// least is 4 or more; most is no more than MaxLength, and ends within the input.
func (f *Finder) Longest(at, least, most, window int) (length, distance int) {
	if least > most {
		return 0, 0
	}
	_ = f.src[at : at+most : len(f.src)]
	window = min(window, at)
	if at+least >= f.linked {
		f.linkThrough(at + least)
	}
	if least >= longGram {
		if f.long.at(at+least-longGram) > window {
			return 0, 0
		}
		return f.longestFromLong(at, least, most, window)
	}
	if f.short.at(at+least-shortGram) > window {
		return 0, 0
	}
	if most >= longGram && f.long.at(at) <= window {
		if length, distance = f.longestFromLong(at, longGram, most, window); length > 0 {
			return length, distance
		}
	}
	return f.longestFromShort(at, least, most, window)
}

// longestFromShort stops at a match one byte under longGram, since the long chain had none better.
func (f *Finder) longestFromShort(at, least, most, window int) (length, distance int) {
	data := f.data()
	offset := least - shortGram
	tail := offset
	first, last := data.load32(at), data.load32(at+tail)
	from, lowest := at, at-window
	for tries := f.effort.Short; tries > 0; tries-- {
		if from -= f.short.at(from + offset); from < lowest {
			break
		}
		if (data.load32(from)^first)|(data.load32(from+tail)^last) != 0 {
			continue
		}
		length, distance = data.length(at, from, most), at-from
		if length >= min(most, longGram-1) {
			break
		}
		tail = length + 1 - shortGram
		last = data.load32(at + tail)
	}
	return length, distance
}

// longestFromLong follows the chain not of the match's first bytes but of its last: those that
// take it past the best so far. That chain is usually much shorter, and often empty.
func (f *Finder) longestFromLong(at, least, most, window int) (length, distance int) {
	data := f.data()
	offset := least - longGram
	tail := offset
	first, last := data.load64(at), data.load64(at+tail)
	from, lowest := at-f.long.at(at+offset), at-window
	if first == last && first == bits.RotateLeft64(first, 8) {
		var run int
		if run, length, distance = f.longestRun(at, most, window); length < least {
			length, distance = 0, 0
		}
		if least <= run {
			if length < run || run == most {
				return length, distance
			}
			tail = run + 1 - longGram
			if at+tail >= f.linked {
				f.linkThrough(at + tail)
			}
			offset, last, from = tail, data.load64(at+tail), at-f.long.at(at+tail)
		}
	}
	for tries := f.effort.Long; tries > 0 && from >= lowest; tries-- {
		if (data.load64(from)^first)|(data.load64(from+tail)^last) != 0 {
			from -= f.long.at(from + offset)
			continue
		}
		n := data.length(at, from, most)
		if n < tail+longGram {
			from -= f.long.at(from + offset)
			continue
		}
		if length, distance = n, at-from; length == most {
			break
		}
		tail = length + 1 - longGram
		last = data.load64(at + tail)
		if at+tail >= f.linked {
			f.linkThrough(at + tail)
		}
		// Any longer match is on both of these chains, so take the one that skips further.
		offset = tail - 1
		from -= f.long.at(from + offset)
		if other := at - f.long.at(at+tail); other <= from {
			offset, from = tail, other
		}
	}
	return length, distance
}

// longestRun measures the run of one byte at a position, and finds the earlier run that matches
// most of it. It visits each run once, where a plain search would visit each of its bytes.
func (f *Finder) longestRun(at, most, window int) (run, length, distance int) {
	data := f.data()
	word := data.load64(at)
	run = 1 + data.length(at+1, at, most-1)
	from, lowest := at, at-window
	for tries := f.effort.Long; tries > 0 && length < run; tries-- {
		if from -= f.long.at(from); from < lowest {
			break
		}
		if data.load64(from) != word {
			continue
		}
		n := data.length(at, from, run)
		for n+8 <= run && from-8 >= lowest && data.load64(from-8) == word {
			n, from = n+8, from-8
		}
		for n < run && from > lowest && data.load8(from-1) == byte(word) {
			n, from = n+1, from-1
		}
		if n > length {
			length, distance = n, at-from
		}
	}
	return run, length, distance
}

// Triple returns the distance of the nearest match of three bytes within window, or 0.
func (f *Finder) Triple(at, window int) int {
	if at+4 > len(f.src) {
		return 0
	}
	if at >= f.linked {
		f.linkThrough(at)
	}
	data, distance := f.data(), f.triples.at(at)
	if distance > min(window, at) || (data.load32(at)^data.load32(at-distance))<<8 != 0 {
		return 0
	}
	return distance
}

// length is Length for the bytes at two positions, up to most.
func (u unchecked) length(at, from, most int) int {
	n := 0
	for ; n+8 <= most; n += 8 {
		if diff := u.load64(at+n) ^ u.load64(from+n); diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
	}
	for n < most && u.load8(at+n) == u.load8(from+n) {
		n++
	}
	return n
}
