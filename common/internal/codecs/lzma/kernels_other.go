//go:build !amd64 || purego

package lzma

func (d *decoder) symbols(dst []byte, pos, _ int) (newPos, length int) { return d.symbol(dst, pos) }
