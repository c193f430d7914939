//go:build !amd64 || purego

package lzma

func (d *decoder) symbols(dst []byte, pos, _ int) (newPos, length int) { return d.symbol(dst, pos) }

func (p *parser) visit(node, _ int) (next, length int) { return p.visitGo(node) }
