// Package display turns names and quantities into text for people, and back.
package display

import (
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
)

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Escape replaces control characters, invisible ones and bytes that are not UTF-8 with Go
// escapes, so that a name from an image cannot steer a terminal.
func Escape(name string) string {
	var out strings.Builder
	copied := 0
	for i := 0; i < len(name); {
		r, size := utf8.DecodeRuneInString(name[i:])
		if !strconv.IsPrint(r) || r == utf8.RuneError && size == 1 {
			quoted := strconv.Quote(name[i : i+size])
			out.WriteString(name[copied:i])
			out.WriteString(quoted[1 : len(quoted)-1])
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return name
	}
	return out.String() + name[copied:]
}

// Names returns Escape if w is a terminal. For a pipe or a file, names keep their bytes.
func Names(w io.Writer) func(string) string {
	if IsTerminal(w) {
		return Escape
	}
	return func(name string) string { return name }
}

// Size returns a number of bytes as "512 B" or "1.5 MiB".
func Size(bytes int64) string {
	if -1024 < bytes && bytes < 1024 {
		return fmt.Sprintf("%d B", bytes)
	}
	value, unit := float64(bytes)/1024, 0
	for ; value >= 1023.95 || value <= -1023.95; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTPE"[unit])
}

// ParseSize reads a number of bytes with an optional binary suffix: 4096, 64k, 1M or 2GiB.
func ParseSize(text string) (int64, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(text), "ib"), "b")
	shift := 0
	if number != "" {
		if i := strings.IndexByte("kmgt", number[len(number)-1]); i >= 0 {
			number, shift = number[:len(number)-1], 10*(i+1)
		}
	}
	n, err := strconv.ParseUint(number, 10, 63-shift)
	if err != nil {
		return 0, fmt.Errorf("%q is not a size such as 4096, 64k or 1m", text)
	}
	return int64(n) << shift, nil
}

// ExactBytes returns a name in base64 if JSON cannot hold it, and else "".
func ExactBytes(name string) string {
	if utf8.ValidString(name) {
		return ""
	}
	return base64.StdEncoding.EncodeToString([]byte(name))
}

// Count returns such as "1 file" or "2 files".
func Count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
