package match

import "math/bits"

// Longest returns the longest match for the bytes at a position that starts at most window bytes
// earlier, or 0, 0 if it finds none of least bytes. It measures no further than most.
// least is 4 or more; most is no more than MaxLength, and ends within the input.
func (f *Finder) Longest(at, least, most, window int) (length, distance int) {
	length, distance = f.quickLongest(at, least, most, window)
	if length < 0 {
		return f.longestGo(at, least, most, window)
	}
	return length, distance
}

func (f *Finder) longestGo(at, least, most, window int) (length, distance int) {
	if least > most {
		return 0, 0
	}
	_ = f.src[at : at+most : len(f.src)]
	window = min(window, at)
	f.need(at + most)
	if least < longGram && f.short.at(at+least-shortGram) > window {
		return 0, 0
	}
	if long := max(least, longGram); long <= most && f.long.at(at+long-longGram) <= window {
		run := 0
		if most >= 8 && isRun(f.data().load64(at)) {
			run, length, distance = f.longestRun(at, least, most, window)
		}
		if run == 0 || length == run && run < most {
			long = max(long, run+1)
			if n, d := f.walk(&f.long, at, long, most, window); n > 0 {
				return n, d
			}
		}
		if length > 0 {
			return length, distance
		}
	}
	if least >= longGram {
		return 0, 0
	}
	return f.walk(&f.short, at, least, most, window)
}

// walk searches one chain until it has a match that is long enough. It follows the links not of the
// match's first bytes but of its last, those that take it past the best so far: they are usually
// far fewer, and often none.
func (f *Finder) walk(c *chain, at, least, most, window int) (length, distance int) {
	data := f.data()
	offset, tail := least-c.gram, least-4
	next := max(lead(c.at(at), 0), lead(c.at(at+offset), offset))
	from, offset := at-next>>offsetBits, next&offsetMask
	first, last := data.load32(at), data.load32(at+tail)
	for tries, lowest := c.tries, at-window; tries > 0 && from >= lowest; tries-- {
		if (data.load32(from)^first)|(data.load32(from+tail)^last) != 0 {
			from -= c.at(from + offset)
			continue
		}
		var diff uint64
		if most >= 12 {
			diff = data.load64(at+4) ^ data.load64(from+4)
		}
		n := 4 + bits.TrailingZeros64(diff)>>3
		if diff == 0 {
			n = f.length(at, from, most)
		}
		if n < tail+4 {
			from -= c.at(from + offset)
			continue
		}
		length, distance = n, at-from
		if length >= min(most, c.enough) {
			break
		}
		tail = length + 1 - 4
		last = data.load32(at + tail)
		// Any longer match is on all three of these chains, so take the one that skips furthest.
		offset = length - c.gram
		next = max(
			lead(distance+c.at(from), 0),
			lead(distance+c.at(from+offset), offset),
			lead(c.at(at+offset+1), offset+1),
		)
		from, offset = at-next>>offsetBits, next&offsetMask
	}
	return length, distance
}

const (
	offsetBits = 13
	offsetMask = 1<<offsetBits - 1
)

// lead packs a candidate's distance with the offset of the bytes whose chain leads to it, so
// that the furthest is chosen without a branch.
func lead(distance, offset int) int { return distance<<offsetBits | offset }

func isRun(word uint64) bool { return word == bits.RotateLeft64(word, 8) }

// longestRun measures the run of one byte at a position, and finds the earlier run that matches
// most of it. It visits each run once, where a plain search would visit each of its bytes.
// It returns zeros if the run is under least bytes, since the bytes after it then guide the search.
func (f *Finder) longestRun(at, least, most, window int) (run, length, distance int) {
	data := f.data()
	word := data.load64(at)
	run = 1 + f.length(at+1, at, most-1)
	if run < least {
		return 0, 0, 0
	}
	from, lowest := at, at-window
	for tries := f.long.tries; tries > 0 && length < run; tries-- {
		from -= f.long.at(from)
		if from < lowest {
			break
		}
		n := f.length(at, from, run)
		if n < longGram {
			continue
		}
		for n+8 <= run && from-8 >= lowest && data.load64(from-8) == word {
			n, from = n+8, from-8
		}
		for n < run && from > lowest && f.src[from-1] == byte(word) {
			n, from = n+1, from-1
		}
		if n > length && n >= least {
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
	f.need(at)
	data, distance := f.data(), int(f.triples.links[at&(tripleRing-1)])
	// Without a candidate the position is compared with itself, which spares a branch.
	distance &^= (min(window, at) - distance) >> 31
	if (data.load32(at)^data.load32(at-distance))<<8 != 0 {
		distance = 0
	}
	return distance
}

func (f *Finder) length(at, from, most int) int { return Length(f.src[at:at+most], f.src[from:]) }
