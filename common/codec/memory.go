package codec

// Memory returns a bound on the bytes that an encoder for c and its Predictor hold, for blocks no
// longer than the window.
func (c Config) Memory() int {
	const mebibyte, quickZstd = 1 << 20, 4
	tables := 0
	switch {
	case c.Stream == None:
		return 0
	case c.Stream == LZ4 && c.Level == 0:
	case c.Stream == LZ4 || c.Stream == Deflate || c.Stream == Zlib:
		tables = 3 * mebibyte
	case c.Stream == LZO || c.Stream == Zstd && c.Level <= quickZstd:
		tables = 2*mebibyte + 2*c.Window
	case c.Stream == XZ:
		tables = 2*mebibyte + 20*c.Window
	default: // a chain or a tree links every position in the window
		tables = 2*mebibyte + 15*c.Window
	}
	return tables + mebibyte/2
}
