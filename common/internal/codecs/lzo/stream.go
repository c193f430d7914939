package lzo

// appendLiterals appends a run of literals. A short one is counted in the match before it.
func appendLiterals(out, literals []byte) []byte {
	switch n := len(literals); {
	case n == 0:
	case len(out) == 0 && n <= 255-firstLiteralsBias:
		out = append(out, byte(firstLiteralsBias+n))
	case n <= shortLiterals:
		out[len(out)-2] |= byte(n)
	default:
		out = appendCount(out, 0, literalsMask, n-shortLiterals)
	}
	return append(out, literals...)
}

// appendMatch appends the shortest instruction for a match that follows so many literals.
func appendMatch(out []byte, length, distance, literals int) []byte {
	d := distance - 1
	switch {
	case length == 2:
		return append(out, byte(d&3<<2), byte(d>>2))
	case length <= nearLength && distance <= nearDistance:
		return append(out, byte((length-1)<<5|d&7<<2), byte(d>>3))
	case length == 3 && distance <= tripleDistance && literals > shortLiterals:
		return append(out, byte(d&3<<2), byte((d-nearDistance)>>2))
	case distance <= middleDistance:
		out = appendCount(out, opMiddle, middleMask, length-2)
	default:
		d = distance - middleDistance
		out = appendCount(out, opFar|d>>11&8, farMask, length-2)
	}
	return append(out, byte(d<<2), byte(d>>6))
}

func appendCount(out []byte, op, mask, count int) []byte {
	if count <= mask {
		return append(out, byte(op|count))
	}
	out = append(out, byte(op))
	for count -= mask; count > 255; count -= 255 {
		out = append(out, 0)
	}
	return append(out, byte(count))
}
