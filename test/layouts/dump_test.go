package layouts

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A space is bytes that structures lie in: the image, or what some part of it decodes to.
type space struct {
	name  string // "" for the image
	data  []byte
	parts []*part
}

// A part is one structure. Each field that is read moves its end on.
type part struct {
	space      *space
	start, end int
	title      string
	lines      [][4]string // offset, name, value, note
}

// begin starts a part. One that is met twice, such as a shared cluster, is shown once.
func (s *space) begin(offset int, title string, args ...any) *part {
	p := &part{space: s, start: offset, end: offset, title: fmt.Sprintf(title, args...)}
	if !slices.ContainsFunc(s.parts, func(other *part) bool { return other.start == offset }) {
		s.parts = append(s.parts, p)
	}
	return p
}

// blob is a part without fields.
func (s *space) blob(offset, length int, title string, args ...any) []byte {
	return s.begin(offset, title, args...).take(length)
}

func (p *part) take(length int) []byte {
	p.end += length
	return p.space.data[p.end-length : p.end]
}

func (p *part) field(length int, name, value string) {
	p.lines = append(p.lines, [4]string{fmt.Sprint("+", p.end-length-p.start), name, value})
}

func (p *part) number(length int, name, verb string) int {
	value := littleEndian(p.take(length))
	p.field(length, name, fmt.Sprintf(verb, value))
	return int(value)
}

func littleEndian(b []byte) (value uint64) {
	for _, c := range slices.Backward(b) {
		value = value<<8 | uint64(c)
	}
	return value
}

func (p *part) decimal(length int, name string) int { return p.number(length, name, "%d") }
func (p *part) hex(length int, name string) int     { return p.number(length, name, "%#x") }
func (p *part) octal(length int, name string) int   { return p.number(length, name, "%#o") }

func (p *part) text(length int, name string) string {
	text := string(p.take(length))
	p.field(length, name, abridged(text))
	return text
}

func abridged(text string) string {
	const most = 32
	if len(text) > most {
		return fmt.Sprintf("%q...", text[:most])
	}
	return fmt.Sprintf("%q", text)
}

// zeros passes over reserved bytes.
func (p *part) zeros(length int) {
	if b := p.take(length); !allZeros(b) {
		panic(fmt.Sprintf("%s: the reserved bytes before %#x are %x", p.title, p.end, b))
	}
}

func allZeros(b []byte) bool { return len(bytes.Trim(b, "\x00")) == 0 }

// note explains the last field.
func (p *part) note(format string, args ...any) {
	p.lines[len(p.lines)-1][3] = fmt.Sprintf(format, args...)
}

// detail adds a line below a field that packs several values.
func (p *part) detail(name, value, note string) {
	p.lines = append(p.lines, [4]string{"", "  " + name, value, note})
}

// noteBits names the bits that are set in the last field, from the lowest on.
func (p *part) noteBits(value int, names ...string) {
	var set []string
	for bit, name := range names {
		if value>>bit&1 != 0 && name != "" {
			set = append(set, name)
		}
	}
	p.note("%s", strings.Join(set, ", "))
}

func (p *part) String() string {
	text := fmt.Sprintf("%#06x  %s (%d bytes)\n", p.start, p.title, p.end-p.start)
	for _, l := range p.lines {
		text += strings.TrimRight(fmt.Sprintf("%8s  %-16s %-12s %s", l[0], l[1], l[2], l[3]), " ") + "\n"
	}
	return text
}

// render returns the text of each part in order, with the zeros that follow it.
func (s *space) render() (texts []string) {
	slices.SortStableFunc(s.parts, func(a, b *part) int { return cmp.Compare(a.start, b.start) })
	gap := func(start, end int) string {
		switch {
		case start > end || !allZeros(s.data[start:end]):
			panic(fmt.Sprintf("the bytes from %#x to %#x belong to two structures or to none", start, end))
		case start == end:
			return ""
		}
		return fmt.Sprintf("%#06x  zeros (%d bytes)\n", start, end-start)
	}
	for i, p := range s.parts {
		next := len(s.data)
		if i+1 < len(s.parts) {
			next = s.parts[i+1].start
		}
		texts = append(texts, p.String()+gap(p.end, next))
	}
	texts[0] = gap(0, s.parts[0].start) + texts[0]
	if s.name != "" {
		texts[0] = fmt.Sprintf("---- %s; offsets count from its start ----\n\n%s", s.name, texts[0])
	}
	return texts
}

func render(spaces []*space) (texts []string) {
	for _, s := range spaces {
		texts = append(texts, s.render()...)
	}
	return texts
}

func alignUp(x, n int) int { return (x + n - 1) / n * n }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
