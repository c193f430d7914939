// Package textfile reads the text files that users write, however their editor saved them: with a
// byte-order mark, in UTF-16 or UTF-32, with any line ending, and with or without a last one.
// Other bytes pass unchanged, since a path need not be UTF-8.
package textfile

import (
	"fmt"
	"io"
	"iter"
	"os"
	"strings"
)

// MaxListSize is the limit on a list of paths or patterns.
const MaxListSize = 256 << 20

// File is a decoded text file.
type File struct {
	Name string
	text string // lines end in "\n"
}

// Read reads the file at path, which may have up to limit bytes.
func Read(path string, limit int64) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > limit {
		return nil, tooLarge(path, limit)
	}
	return Decode(path, f, limit)
}

// Decode is Read for a stream. name is for messages.
func Decode(name string, r io.Reader, limit int64) (*File, error) {
	var raw strings.Builder
	size, err := io.Copy(&raw, io.LimitReader(r, limit+1))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if size > limit {
		return nil, tooLarge(name, limit)
	}
	text, err := toUTF8(raw.String())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	text = strings.TrimSuffix(text, "\x1a") // DOS's end-of-file mark
	if strings.Contains(text, "\r") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	file := &File{Name: name, text: text}
	if at := strings.IndexByte(text, 0); at >= 0 {
		return nil, file.Errorf(1+strings.Count(text[:at], "\n"), "a NUL byte: this is not a text file")
	}
	return file, nil
}

func tooLarge(name string, limit int64) error {
	return fmt.Errorf("%s: larger than the limit of %d bytes", name, limit)
}

// Lines yields each line with its number, from 1, and without its ending.
func (f *File) Lines() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(f.text) {
			number++
			// Files that were joined with cat have marks further down.
			line = strings.TrimLeft(strings.TrimSuffix(line, "\n"), byteOrderMark)
			if !yield(number, line) {
				return
			}
		}
	}
}

// LineCount returns the number of line endings.
func (f *File) LineCount() int { return strings.Count(f.text, "\n") }

// Records is Lines without blanks at either end, blank lines, and lines that start with "#".
func (f *File) Records() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for number, line := range f.Lines() {
			line = Trim(line)
			if line != "" && line[0] != '#' && !yield(number, line) {
				return
			}
		}
	}
}

// Errorf returns an error that starts with the file's name and a line number.
func (f *File) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", f.Name, line, fmt.Errorf(format, args...))
}

// ReadList returns the Records of a file that lists paths or patterns.
func ReadList(path string) ([]string, error) {
	file, err := Read(path, MaxListSize)
	if err != nil {
		return nil, err
	}
	var list []string
	for _, record := range file.Records() {
		list = append(list, record)
	}
	return list, nil
}

// Trim removes ASCII blanks from both ends of a line. Other spaces may belong to a file's name.
func Trim(line string) string { return strings.TrimFunc(line, isBlank) }

// Fields splits a line at ASCII blanks.
func Fields(line string) []string { return strings.FieldsFunc(line, isBlank) }

func isBlank(r rune) bool { return r == ' ' || r == '\t' || r == '\v' || r == '\f' }
