package deflate

import "bytes"

func (f *inflater) useFixedCodes() {
	if f.hasFixedCodes {
		return
	}
	f.hasFixedCodes = true
	buildTable(f.literals[:], literalRootBits, fixedCodes.literal[:], literalMeanings)
	buildTable(f.distances[:], distanceRootBits, bytes.Repeat(fixedCodes.distance[:1], fixedDistanceSymbols), distanceMeanings)
}

// readCodes reads the header of a dynamic block (RFC 1951, section 3.2.7), and reports whether it
// is sound.
func (f *inflater) readCodes() bool {
	literals, distances, spelled := endOfBlock+1+f.take(5), 1+f.take(5), 4+f.take(4)
	var lengths [literalSymbols + distanceSymbols]uint8
	for _, symbol := range headerOrder[:spelled] {
		f.refill()
		lengths[symbol] = uint8(f.take(3))
	}
	var table [1 << headerCodeBits]entry
	return literals <= literalSymbols && distances <= distanceSymbols &&
		buildTable(table[:], headerCodeBits, lengths[:headerSymbols], headerMeanings) &&
		f.readLengths(lengths[:literals+distances], table[:]) &&
		lengths[endOfBlock] != 0 &&
		buildTable(f.literals[:], literalRootBits, lengths[:literals], literalMeanings) &&
		buildTable(f.distances[:], distanceRootBits, lengths[literals:][:distances], distanceMeanings)
}

// readLengths fills lengths from their run-length code.
func (f *inflater) readLengths(lengths []uint8, table []entry) bool {
	for i := 0; i < len(lengths); {
		if f.count < 2*headerCodeBits {
			f.refill()
		}
		e := lookUp(table, headerCodeBits, f.bits)
		length, run := uint8(0), 1
		switch symbol := f.takeEntry(e); {
		case e&isInvalid != 0 || symbol == repeatPrevious && i == 0:
			return false
		case symbol == repeatPrevious:
			length, run = lengths[i-1], 3+f.take(2)
		case symbol == repeatZero:
			run = 3 + f.take(3)
		case symbol == repeatZeroLong:
			run = 11 + f.take(7)
		default:
			length = uint8(symbol)
		}
		if run > len(lengths)-i {
			return false
		}
		for range run {
			lengths[i] = length
			i++
		}
	}
	return true
}
