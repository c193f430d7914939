package zstd

import "math"

const (
	// usualRatio sizes the tables for Fill, before anything is known of the data.
	usualRatio = 3
	// maxCuts bounds how often the last block is written in search of the longest that fits.
	maxCuts = 10
)

// Fill compresses as long a prefix of src as fits into dst, and returns the lengths of the frame
// and of the prefix, or 0, 0 if nothing fits. It parses a little more than will fit, once, and then
// cuts the last block short.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	e.begin(src, int(min(int64(len(src)), usualRatio*int64(len(dst)))))
	w := &e.writer
	for w.consumed < len(src) {
		room := e.room(dst, w.consumed+1)
		if room <= blockHeaderSize {
			break
		}
		e.beginSpan(src)
		e.parseToFill(room)
		if b := e.writeSpan(dst); b != nil {
			e.cut(dst, b)
			e.topUp(dst)
			break
		}
	}
	if w.consumed == 0 {
		return 0, 0
	}
	return w.finish(dst, e.window), w.consumed
}

// parseToFill parses the span in ever smaller steps until it ends or is sure to take more than room.
func (e *Encoder) parseToFill(room int) {
	s := &e.span
	start := s.pos
	room = min(room, 2*maxBlockSize)
	goal := room + room/64 + 32
	for step := goal + goal/8; ; {
		e.parser.parse(&s.parsed, s.pos+min(step, len(s.src)-s.pos))
		if s.pos == len(s.src) {
			return
		}
		s.count(e.settings.pieceWeight)
		s.join(e.settings.blockToll)
		size := s.estimate()
		if size >= goal {
			return
		}
		// What comes next may shrink far less than what came before.
		ratio := min((s.pos-start)*4/(size+1), 4*4)
		step = (goal-size)*max(ratio, 4)/4 + goal/64 + 32
	}
}

// cut adds the longest start of b that fits, unless raw bytes go as far. b was tried last and is too long.
func (e *Encoder) cut(dst []byte, b *block) {
	s, w := &e.span, &e.writer
	var p prices
	p.set(&b.counts)
	k := knife{span: s, block: b, prices: &p, whole: b.to}
	k.open()
	tolerance := 1 + len(dst)>>12
	fits, tooLong := b.from.src, b.to.src
	spare := e.room(dst, b.to.src) - len(w.trial)
	for try := 0; try < maxCuts || fits == b.from.src; try++ {
		if spare < 0 {
			// After several misses, aim ever lower.
			k.shorten(int64(-spare) * 8 * priceOfBit << min(max(try-2, 0), 20))
		} else {
			k.lengthen(int64(spare)*8*priceOfBit, tooLong)
		}
		// Where the prices lead back to what is known to fit, halve the doubt.
		for _, limit := range [...]int{(fits+tooLong)/2 + 1, tooLong} {
			if b.to.src <= fits {
				k.lengthen(math.MaxInt64, limit)
			}
		}
		if b.to.src <= fits {
			break
		}
		spare = e.room(dst, b.to.src) - w.try(s, b)
		if spare < 0 {
			tooLong = b.to.src
			continue
		}
		fits = b.to.src
		w.trial, w.best = w.best, w.trial
		if spare <= tolerance {
			break
		}
	}
	if fits > b.from.src+e.rawRoom(dst) {
		w.trial, w.best = w.best, w.trial
		w.keep(fits)
	}
}

// rawRoom returns how many more bytes of the span fit into dst as they are.
func (e *Encoder) rawRoom(dst []byte) int {
	most := min(len(e.span.src)-e.writer.consumed, len(dst)-len(e.writer.out))
	return max(min(e.room(dst, e.writer.consumed+most)-blockHeaderSize, most), 0)
}

// topUp spends the room that is left on a raw block.
func (e *Encoder) topUp(dst []byte) {
	if w, n := &e.writer, e.rawRoom(dst); n > 0 {
		w.tryRaw(e.span.src[w.consumed:][:n])
		w.keep(w.consumed + n)
	}
}

// A knife moves the end of a frame's last block, a literal or a match at a time, and keeps the
// block's counts true.
type knife struct {
	span     *span
	block    *block
	prices   *prices
	whole    cursor // where the block ended at first
	trailing int    // how many literals follow the block's last match
}

func (k *knife) open() {
	b := k.block
	k.trailing = b.to.lit - b.from.lit
	for i := b.from.seq; i < b.to.seq; i++ {
		k.trailing -= int(k.span.seqs[i].litLen)
	}
}

// shorten takes away what is priced at amount or just more.
func (k *knife) shorten(amount int64) {
	for b := k.block; amount > 0 && b.to.src > b.from.src; {
		if k.trailing > 0 {
			k.trailing--
			b.to.lit--
			b.to.src--
			literal := k.span.lits[b.to.lit]
			b.counts.literals[literal]--
			amount -= int64(k.prices.literals[literal])
			continue
		}
		b.to.seq--
		seq := &k.span.seqs[b.to.seq]
		b.to.src -= int(seq.matchLen)
		k.trailing = int(seq.litLen)
		b.counts.addCodes(seq, minusOne)
		amount -= k.prices.ofCodes(seq)
	}
}

// lengthen gives back what is priced at amount or just less, and stops short of limit in the source.
func (k *knife) lengthen(amount int64, limit int) {
	for b := k.block; ; {
		if b.to.seq < k.whole.seq && k.trailing == int(k.span.seqs[b.to.seq].litLen) {
			seq := &k.span.seqs[b.to.seq]
			amount -= k.prices.ofCodes(seq)
			if amount < 0 || b.to.src+int(seq.matchLen) >= limit {
				return
			}
			b.to.seq++
			b.to.src += int(seq.matchLen)
			k.trailing = 0
			b.counts.addCodes(seq, 1)
			continue
		}
		literal := k.span.lits[b.to.lit]
		amount -= int64(k.prices.literals[literal])
		if amount < 0 || b.to.src+1 >= limit {
			return
		}
		k.trailing++
		b.to.lit++
		b.to.src++
		b.counts.literals[literal]++
	}
}
