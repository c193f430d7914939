package lzma

// DecodeMicro expands the MicroLZMA stream src, which must hold exactly len(dst) bytes and have
// nothing after it.
func DecodeMicro(dst, src []byte) error {
	d := newDecoder(anyWindow)
	defer d.release()
	if err := d.startMicro(src); err != nil {
		return err
	}
	if _, err := d.expand(dst, 0); err != nil {
		return err
	}
	return d.finish()
}

// DecodeMicroPrefix fills dst with the first bytes of the MicroLZMA stream src.
func DecodeMicroPrefix(dst, src []byte) error { return DecodeMicroWithin(dst, src, anyWindow) }

// DecodeMicroWithin is DecodeMicroPrefix for a decoder whose dictionary has only window bytes.
func DecodeMicroWithin(dst, src []byte, window uint32) error {
	d := newDecoder(window)
	defer d.release()
	if err := d.startMicro(src); err != nil {
		return err
	}
	return d.expandPrefix(dst)
}

// startMicro reads the model from the byte that is always zero in other framings.
func (d *decoder) startMicro(src []byte) error {
	if err := d.start(src); err != nil {
		return err
	}
	m, err := parseProperties(^src[0])
	if err != nil {
		return err
	}
	d.reset(m)
	return nil
}
