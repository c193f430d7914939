package tarball

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// sparseRecords are the GNU.sparse records of the three pax formats for sparse files: 0.0 has a
// record for each number of the map, 0.1 one for all, and 1.0 puts the map before the data.
type sparseRecords struct {
	name, size, major, minor, list string
	numbers                        []string
}

func (s *sparseRecords) set(key, value string) {
	switch key {
	case "name":
		s.name = value
	case "size", "realsize":
		s.size = value
	case "major":
		s.major = value
	case "minor":
		s.minor = value
	case "map":
		s.list = value
	case "offset", "numbytes":
		s.numbers = append(s.numbers, value)
	}
}

func (s *sparseRecords) present() bool {
	return s.size != "" || s.major != "" || s.list != "" || len(s.numbers) > 0
}

var errSparseMap = errors.New("the sparse map is malformed")

// sparseMap checks and collects a map's numbers: an offset and a length in turn.
type sparseMap struct {
	size    int64
	runs    content.RunList
	count   int
	offset  int64
	lastEnd int64
}

func (m *sparseMap) add(number int64) error {
	m.count++
	if m.count > 2*maxSparseRuns {
		return fmt.Errorf("the sparse map has more runs than the limit of %d", maxSparseRuns)
	}
	if m.count%2 == 1 {
		m.offset = number
		return nil
	}
	if m.offset < m.lastEnd || m.offset > m.size || number < 0 || number > m.size-m.offset {
		return fmt.Errorf("%w: %d bytes at %d are out of order or past the file's end", errSparseMap, number, m.offset)
	}
	m.runs, m.lastEnd = m.runs.With(m.offset, number), m.offset+number
	return nil
}

func (m *sparseMap) addText(text string) error {
	number, err := parseDecimal("sparse map's entry", text)
	if err != nil {
		return err
	}
	return m.add(number)
}

// readHeaderMap reads the map of a member of the type Sparse: a few runs in the header, and the rest
// in blocks that follow it. GNU tar and star differ in where the header has them, and in whether
// the member's size counts those blocks.
func (r *Reader) readHeaderMap(m *sparseMap) (err error) {
	sizeField, runs := tarformat.GNURealSizeField, r.header.Bytes(tarformat.GNURunsField)
	more := r.header[tarformat.GNURunsField.Offset+len(runs)] != 0
	if !r.header.IsGNU() {
		sizeField, runs = tarformat.StarRealSizeField, r.header.Bytes(tarformat.StarRunsField)
		more = runs[0] == 0 || r.header[tarformat.StarMoreOffset] != 0 // newer ones keep no run in the header
	}
	if m.size, err = r.number(sizeField, 0, load.MaxFileSize); err != nil {
		return err
	}
	var block tarformat.Header
	for {
		if err := m.addFields(runs); err != nil || !more {
			return err
		}
		if err := r.in.readFull(block[:]); err != nil {
			return err
		}
		runs = block.Bytes(tarformat.MoreRunsField)
		more = block[len(runs)] != 0
	}
}

// addFields adds the numbers that stand in a header's fields, up to the first empty one.
func (m *sparseMap) addFields(fields []byte) error {
	for field := range slices.Chunk(fields, tarformat.RunSize/2) {
		if field[0] == 0 {
			break
		}
		number, ok := tarformat.ParseNumber(field)
		if !ok {
			return errSparseMap
		}
		if err := m.add(number); err != nil {
			return err
		}
	}
	return nil
}

// readPaxMap reads the map of a member whose data ends at the offset end.
func (r *Reader) readPaxMap(m *sparseMap, end int64) (err error) {
	s := &r.records.sparse
	if m.size, err = parseDecimal("sparse size", s.size); err != nil {
		return err
	}
	if err := load.CheckRange("sparse size", m.size, 0, load.MaxFileSize); err != nil {
		return err
	}
	switch {
	case s.major == "1" && s.minor == "0":
		return r.readLeadingMap(m, end)
	case s.major != "" && s.major != "0":
		return fmt.Errorf("unknown sparse format %s", load.Quote(s.major+"."+s.minor))
	case s.list != "":
		s.numbers = strings.SplitN(s.list, ",", 2*maxSparseRuns+1)
	}
	for _, text := range s.numbers {
		if err := m.addText(text); err != nil {
			return err
		}
	}
	return nil
}

// readLeadingMap reads the map of format 1.0, which is decimal lines at the start of the data:
//
//	| count \n | offset \n length \n | ... | padding to a block | the runs' bytes |
func (r *Reader) readLeadingMap(m *sparseMap, end int64) error {
	const longestLine = 21
	for count := int64(-1); count < 0 || int64(m.count) < 2*count; {
		text, err := r.in.peek(int(min(longestLine, end-r.in.position)))
		if err != nil {
			return err
		}
		line, _, whole := bytes.Cut(text, []byte("\n"))
		if !whole {
			return errSparseMap
		}
		if count >= 0 {
			err = m.addText(load.View(line))
		} else if count, err = parseDecimal("count of sparse runs", load.View(line)); err == nil {
			err = load.CheckRange("count of sparse runs", count, 0, maxSparseRuns)
		}
		if err != nil {
			return err
		}
		r.in.consume(len(line) + 1)
	}
	return r.in.skip(tarformat.Padding(r.in.position))
}
