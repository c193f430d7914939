//go:build !purego

package lzma

import (
	"github.com/mkimg/mkimg/common/internal/codecs/match"
	"github.com/mkimg/mkimg/common/internal/codecs/processor"
)

// decodeStretch bounds the output of one call, as the scheduler cannot interrupt assembly.
const decodeStretch = 64 << 10

// symbols is symbol, after as many symbols before dst[stop] as are easy to expand.
func (d *decoder) symbols(dst []byte, pos, stop int) (newPos, length int) {
	if processor.UseAssembly && pos > 0 && d.next <= len(d.src)-symbolMargin {
		return decodeBMI2(d, dst, pos, pos+min(stop-pos, decodeStretch))
	}
	return d.symbol(dst, pos)
}

// decodeBMI2 expands symbols while symbolMargin of input is left. It hands back a match that is
// unsound or near the end of dst, and may have written beyond newPos.
//
//go:noescape
func decodeBMI2(d *decoder, dst []byte, pos, stop int) (newPos, length int)

// parseMargin is the input that visitAVX2 needs after a node: a detour, measured in whole vectors.
const parseMargin = 2 * (maxMatch + 32)

// visit is visitGo, and may go on as advance would for as long as the nodes are before limit.
func (p *parser) visit(node, limit int) (next, length int) {
	stop := min(limit, min(len(p.src)-parseMargin, p.linked-maxMatch+1)-p.start)
	if processor.UseAssembly && node < stop {
		return visitAVX2(p, node, stop)
	}
	return p.visitGo(node)
}

//go:noescape
func visitAVX2(p *parser, node, stop int) (next, length int)

var ramp = match.Ramp //nolint:unused // the assembly reads it

// repShuffles do to the bytes of the reps what history.follow does, by source up to sourceNew.
var repShuffles = func() (shuffles [sourceNew + 1][16]byte) { //nolint:unused // the assembly reads it
	const zero = 0x80 / 4 // the top bit of a byte clears it
	for source, reps := range [...][4]byte{{0, 1, 2, 3}, {1, 0, 2, 3}, {2, 0, 1, 3}, {3, 0, 1, 2}, {0, 1, 2, 3}, {zero, 0, 1, 2}} {
		for i := range byte(16) {
			shuffles[source][i] = 4*reps[i/4] + i%4
		}
	}
	return shuffles
}()
