package pseudo

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// dataMarker ends the definitions in what unsquashfs -pf writes. The files' data follows.
const dataMarker = "# START OF DATA - DO NOT MODIFY\n#\n"

// AddFile takes the definitions of a file. If data follows them, it is copied to a temporary file
// from newScratch, which must stay open until the definitions are applied.
func (s *Set) AddFile(name string, r io.Reader, newScratch func() (*outfile.Scratch, error)) error {
	input := bufio.NewReader(r)
	text, hasData, err := readToMarker(input)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	file, err := textfile.Decode(name, bytes.NewReader(text), textfile.MaxListSize)
	if err != nil {
		return err
	}
	var data *io.SectionReader
	if hasData {
		scratch, err := newScratch()
		if err == nil {
			data, err = spool(scratch, func(w io.Writer) error { _, err := input.WriteTo(w); return err })
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	for number, line := range Lines(file) {
		d, err := parse(fmt.Sprintf("%s:%d", name, number), line)
		if err == nil && hasData {
			err = d.attachData(data)
		}
		if err == nil {
			err = s.add(d)
		}
		if err != nil {
			return d.wrap(err)
		}
	}
	return nil
}

func readToMarker(input *bufio.Reader) (text []byte, found bool, err error) {
	for len(text) <= textfile.MaxListSize { // past it, textfile names the limit
		line, err := input.ReadSlice('\n')
		text = append(text, line...)
		switch {
		case bytes.HasSuffix(text, []byte(dataMarker)):
			return text, true, nil
		case errors.Is(err, io.EOF):
			return text, false, nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return nil, false, err
		}
	}
	return text, false, nil
}

func (d *Definition) attachData(data *io.SectionReader) error {
	switch d.letter {
	case 'f', 'l', 'h':
		// Such a file is an image in other words, where a newline in a name can start a line.
		return errors.New("a file from unsquashfs -pf cannot run a command or read this machine's files; give that definition with -p")
	case 'r':
		if d.offset+d.inode.Size > data.Size() {
			return errors.New("the data ends too early")
		}
		d.data = data
	}
	return nil
}

// spool returns what write writes, in a temporary file.
func spool(scratch *outfile.Scratch, write func(io.Writer) error) (*io.SectionReader, error) {
	w := io.NewOffsetWriter(scratch, 0)
	if err := write(w); err != nil {
		return nil, err
	}
	size, err := w.Seek(0, io.SeekCurrent)
	return io.NewSectionReader(scratch, 0, size), err
}

// Lines yields the records of a file of definitions or actions, with their numbers. A backslash at
// the end of a line joins the next to it.
func Lines(file *textfile.File) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var joined strings.Builder
		last := 0
		flush := func() bool {
			record := textfile.Trim(joined.String())
			joined.Reset()
			return record == "" || record[0] == '#' || yield(last, record)
		}
		for number, line := range file.Lines() {
			line, continues := strings.CutSuffix(line, `\`)
			joined.WriteString(line)
			last = number
			if !continues && !flush() {
				return
			}
		}
		flush()
	}
}
