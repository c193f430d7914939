package getfattr

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
)

// Encodings are the forms in which a value can be asked for.
var Encodings = []string{"text", "hex", "base64"}

// Lines returns the file's part of getfattr's output. Without an encoding, each value gets the one
// that suits it, and a comment spells out a capability or an ACL.
func (file File) Lines(encoding string, absoluteNames bool) []string {
	if len(file.Xattrs) == 0 && len(file.Lookups) == 0 {
		return nil
	}
	name := file.Path
	if !absoluteNames {
		name = cmp.Or(strings.TrimLeft(name, "/"), ".")
	}
	lines := []string{"# file: " + octalEscapes(name, `\`)}
	for _, attr := range file.Xattrs {
		lines = append(lines, octalEscapes(attr.Name, `\=`)+"="+encodeValue(string(attr.Value), encoding))
		if text := diff.XattrText(attr.Name, string(attr.Value)); text != "" && encoding == "" {
			lines = append(lines, "# "+text)
		}
	}
	for _, l := range file.Lookups {
		lines = append(lines, l.lines()...)
	}
	return append(lines, "")
}

// isText is getfattr's rule: at most one byte in eight is not printable ASCII.
func isText(value string) bool {
	others := 0
	for i := range len(value) {
		if value[i] < ' ' || value[i] > '~' {
			others++
		}
	}
	return others*8 <= len(value)
}

func encodeValue(value, encoding string) string {
	switch text := strings.TrimSuffix(value, "\x00"); {
	case encoding == "hex":
		return fmt.Sprintf("0x%x", value)
	case encoding == "text" || encoding == "" && isText(text):
		return `"` + octalEscapes(strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text), "\x00") + `"`
	}
	return "0s" + base64.StdEncoding.EncodeToString([]byte(value))
}

// octalEscapes writes line ends and the bytes in also as a backslash and three digits.
func octalEscapes(text, also string) string {
	var out []byte
	for i := range len(text) {
		if b := text[i]; b == '\n' || b == '\r' || strings.IndexByte(also, b) >= 0 {
			out = fmt.Appendf(out, `\%03o`, b)
		} else {
			out = append(out, b)
		}
	}
	return string(out)
}
