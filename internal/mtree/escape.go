package mtree

import (
	"fmt"
	"strconv"
	"strings"
)

// Escape returns a path or a name as one word of a manifest.
func Escape(text string) string { return string(appendEscaped(nil, text)) }

// appendEscaped writes as three octal digits each byte that some reader would take for a
// separator, a comment or a pattern, and all that is not printable ASCII.
func appendEscaped(dst []byte, text string) []byte {
	for i := range len(text) {
		if c := text[i]; c <= ' ' || c > '~' || strings.IndexByte(`\#=*?[`, c) >= 0 {
			dst = append(dst, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
		} else {
			dst = append(dst, c)
		}
	}
	return dst
}

// unescape reads the escapes of vis(3): octal, C's letters, and the meta and control forms.
func unescape(text string) (string, error) {
	if !strings.Contains(text, `\`) {
		return text, nil
	}
	var out []byte
	for rest := text; ; {
		plain, escape, found := strings.Cut(rest, `\`)
		out = append(out, plain...)
		if !found {
			return string(out), nil
		}
		c, length := decodeEscape(escape)
		if length == 0 || c == 0 {
			return "", fmt.Errorf(`bad escape in %q: write a backslash as \134 and a space as \040`, text)
		}
		out, rest = append(out, c), escape[length:]
	}
}

// decodeEscape reads what follows a backslash. The length is 0 if that is no escape.
func decodeEscape(s string) (c byte, length int) {
	const (
		letters = `abfnrstv\#*?[=`
		values  = "\a\b\f\n\r \t\v\\#*?[="
		meta    = 0x80
		control = 0x40
	)
	switch {
	case s == "":
		return 0, 0
	case strings.IndexByte(letters, s[0]) >= 0:
		return values[strings.IndexByte(letters, s[0])], 1
	case len(s) >= 2 && s[0] == '^':
		return s[1] ^ control, 2
	case len(s) < 3:
		return 0, 0
	case s[:2] == "M-":
		return s[2] | meta, 3
	case s[:2] == "M^":
		return s[2] ^ control | meta, 3
	}
	code, err := strconv.ParseUint(s[:3], 8, 8)
	if err != nil {
		return 0, 0
	}
	return byte(code), 3
}
