package pseudo

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/xattr"
)

// Linux's limits on an xattr, in bytes.
const (
	longestXattrName  = 255
	longestXattrValue = 64 << 10
)

// ParseXattr reads NAME=VALUE.
func ParseXattr(assignment string) (attr xattr.Attr, err error) {
	name, text, ok := strings.Cut(assignment, "=")
	if !ok {
		return attr, errors.New("want NAME=VALUE")
	}
	if namespace, _ := xattr.Split(name); namespace != xattr.User && namespace != xattr.Trusted && namespace != xattr.Security {
		return attr, fmt.Errorf("%q: SquashFS holds only user, trusted and security xattrs", name)
	}
	value, err := decodeValue(text)
	if len(name) > longestXattrName || len(value) > longestXattrValue {
		return attr, fmt.Errorf("an xattr has a name of at most %d bytes and a value of at most %d", longestXattrName, longestXattrValue)
	}
	return xattr.Attr{Name: name, Value: string(value)}, err
}

// decodeValue reads an xattr's value: 0s starts base64, 0x hex, and 0t text with octal escapes.
func decodeValue(text string) ([]byte, error) {
	if len(text) < 2 {
		return []byte(text), nil
	}
	switch body := text[2:]; strings.ToLower(text[:2]) {
	case "0s":
		return base64.RawStdEncoding.DecodeString(strings.TrimRight(body, "="))
	case "0x":
		return hex.DecodeString(body)
	case "0t":
		return decodeOctal(body)
	default:
		return []byte(text), nil
	}
}

func decodeOctal(text string) ([]byte, error) {
	const digits = 3
	var out []byte
	for {
		plain, escape, found := strings.Cut(text, `\`)
		if out = append(out, plain...); !found {
			return out, nil
		}
		code, err := strconv.ParseUint(escape[:min(digits, len(escape))], 8, 8)
		if err != nil || len(escape) < digits {
			return nil, errors.New("a backslash needs three octal digits")
		}
		out, text = append(out, byte(code)), escape[digits:]
	}
}
