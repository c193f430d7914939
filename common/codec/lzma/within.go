package lzma

// DecodeMicroWithin is DecodeMicroPrefix for a decoder whose dictionary has only window bytes.
func DecodeMicroWithin(dst, src []byte, window uint32) error {
	d := newDecoder(window)
	defer d.release()
	if err := d.startMicro(src); err != nil {
		return err
	}
	return d.expandPrefix(dst)
}
