package textfile

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// toUTF8 decodes UTF-16 and UTF-32, and returns anything else as it is.
func toUTF8(raw string) (string, error) {
	name, wide := wideEncoding(raw)
	if wide == nil {
		return raw, nil
	}
	text, err := wide.NewDecoder().String(raw)
	// The decoders put U+FFFD for what they cannot read, which would name another file.
	if err != nil || strings.ContainsRune(text, utf8.RuneError) {
		return "", fmt.Errorf("it starts like %s text, but is cut short or is not text", name)
	}
	return text, nil
}

// wideEncoding goes by the first character: a byte-order mark, or one that has zeros beside it.
func wideEncoding(raw string) (string, encoding.Encoding) {
	switch {
	case len(raw) < 2:
		return "", nil
	case strings.HasPrefix(raw, "\xff\xfe\x00\x00"), raw[0] != 0 && strings.HasPrefix(raw[1:], "\x00\x00\x00"):
		return "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(raw, "\x00\x00\xfe\xff"), strings.HasPrefix(raw, "\x00\x00\x00"):
		return "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(raw, "\xff\xfe"), raw[1] == 0:
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(raw, "\xfe\xff"), raw[0] == 0:
		return "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return "", nil
	}
}
