//go:build !purego

package lzma

import "golang.org/x/sys/cpu"

// useAssembly chooses between each routine in assembly and its twin in Go, which gives the same result.
var useAssembly = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

// decodeStretch bounds the output of one call, as the scheduler cannot interrupt assembly.
const decodeStretch = 64 << 10

// symbols is symbol, after as many symbols before dst[stop] as are easy to expand.
func (d *decoder) symbols(dst []byte, pos, stop int) (newPos, length int) {
	if useAssembly && pos > 0 && d.next <= len(d.src)-symbolMargin {
		return decodeBMI2(d, dst, pos, pos+min(stop-pos, decodeStretch))
	}
	return d.symbol(dst, pos)
}

// decodeBMI2 expands symbols while symbolMargin of input is left. It hands back a match that is
// unsound or near the end of dst, and may have written beyond newPos.
//
//go:noescape
func decodeBMI2(d *decoder, dst []byte, pos, stop int) (newPos, length int)
