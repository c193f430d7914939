//go:build !amd64 || purego

package deflate

func (f *inflater) bulk(dst []byte, out int) int { return f.bulkGo(dst, out) }
