package mksquashfs

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/mtree"
)

// definition is one pseudo file, as the keywords of a manifest.
type definition struct {
	line listLine
	path string
	kind byte // mksquashfs's letter, without the capital that adds a time
	attributes
	keywords string
	linkTo   string // for L
}

func (d *definition) creates() bool { return d.kind != 'm' && d.kind != 'x' }

// stage puts definitions in an order in which each finds what it needs.
func (d *definition) stage() int {
	switch d.kind {
	case 'L':
		return 1
	case 'm', 'x':
		return 2
	default:
		return 0
	}
}

func (d *definition) manifestLine() string {
	return "." + mtree.Escape(d.path) + d.attributes.keywords() + d.keywords + "\n"
}

// attributes are what is given of an entry's metadata.
type attributes struct {
	mode     *uint16
	uid, gid *uint32
	mtime    *time.Time
}

func (a attributes) keywords() (text string) {
	if a.mode != nil {
		text += fmt.Sprintf(" mode=%o", *a.mode)
	}
	if a.uid != nil {
		text += fmt.Sprintf(" uid=%d", *a.uid)
	}
	if a.gid != nil {
		text += fmt.Sprintf(" gid=%d", *a.gid)
	}
	if a.mtime != nil {
		text += fmt.Sprintf(" time=%d", a.mtime.Unix())
	}
	return text
}

// cutWord takes a first word, in which quotes and backslashes protect blanks.
func cutWord(text string) (word, rest string) {
	text = strings.TrimLeft(text, " \t")
	var out []byte
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && i+1 < len(text):
			i++
			out = append(out, text[i])
		case (c == ' ' || c == '\t') && !quoted:
			return string(out), strings.TrimLeft(text[i:], " \t")
		default:
			out = append(out, c)
		}
	}
	return string(out), ""
}

func parsePseudoPath(name string) (string, error) {
	if name == "" || slices.Contains(strings.Split(name, "/"), "..") {
		return "", errors.New(`want a path without ".."`)
	}
	return path.Join("/", name), nil
}

func parseDefinition(line listLine) (d definition, err error) {
	name, rest := cutWord(line.text)
	letter, rest := cutWord(rest)
	d.line = line
	if d.path, err = parsePseudoPath(name); err != nil {
		return d, err
	}
	switch letter {
	case "x":
		d.kind = 'x'
		d.keywords, err = xattrKeyword(rest)
	case "L":
		name, _ = cutWord(rest)
		d.linkTo, err = parsePseudoPath(name)
		d.kind, d.keywords = 'L', " hardlink="+mtree.Escape(d.linkTo)
	case "d", "c", "b", "s", "i", "m", "D", "C", "B", "S", "I", "M":
		d.kind = strings.ToLower(letter)[0]
		if rest, err = d.parseAttributes(rest, letter[0] != d.kind); err == nil {
			d.keywords, err = typeKeywords(d.kind, rest)
		}
	case "f", "F":
		err = errors.New("mkimg runs no commands; put the file into the source")
	default:
		err = fmt.Errorf("mkimg does not support the pseudo file type %q", letter)
	}
	return d, err
}

func (a *attributes) parseAttributes(text string, timed bool) (rest string, err error) {
	fields := []cflag.Flag{cflag.Parsed(&a.mtime, cflag.ParseSeconds), cflag.Parsed(&a.mode, parseMode), cflag.Parsed(&a.uid, cflag.ParseID), cflag.Parsed(&a.gid, cflag.ParseID)}
	if !timed {
		fields = fields[1:]
	}
	for _, field := range fields {
		var word string
		word, text = cutWord(text)
		if err := field.Set(word); err != nil {
			return "", err
		}
	}
	return text, nil
}

func parseMode(text string) (*uint16, error) {
	mode, err := strconv.ParseUint(text, 8, 12)
	if err != nil {
		return nil, fmt.Errorf("%q is not an octal mode", text)
	}
	return new(uint16(mode)), nil
}

// typeKeywords reads what follows the owner.
func typeKeywords(kind byte, rest string) (string, error) {
	words := textfile.Fields(rest)
	switch {
	case kind == 'm' && len(words) == 0:
		return "", nil
	case kind == 'd' && len(words) == 0:
		return " type=dir", nil
	case kind == 's' && len(words) > 0:
		return " type=link mode=777 link=" + mtree.Escape(rest), nil
	case kind == 'i' && textfile.Trim(rest) == "s":
		return " type=socket", nil
	case kind == 'i' && textfile.Trim(rest) == "f":
		return " type=fifo", nil
	case (kind == 'c' || kind == 'b') && len(words) == 2:
		major, majorErr := cflag.ParseInt(words[0], 0, 1<<12-1)
		minor, minorErr := cflag.ParseInt(words[1], 0, 1<<20-1)
		name := map[byte]string{'c': "char", 'b': "block"}[kind]
		return fmt.Sprintf(" type=%s device=linux,%d,%d", name, major, minor), cmp.Or(majorErr, minorErr)
	default:
		return "", fmt.Errorf("wrong fields after the owner for type %c", kind)
	}
}

func xattrKeyword(assignment string) (string, error) {
	name, text, ok := strings.Cut(assignment, "=")
	if !ok || name == "" {
		return "", errors.New("want NAME=VALUE")
	}
	value, err := decodeValue(text)
	return " xattr." + mtree.Escape(name) + "=" + base64.StdEncoding.EncodeToString(value), err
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
