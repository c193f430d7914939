package textfile

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func utf16Of(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func utf32Of(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, r := range text {
		out = order.AppendUint32(out, uint32(r))
	}
	return string(out)
}

func records(t *testing.T, raw string) []string {
	t.Helper()
	file, err := Decode("list", strings.NewReader(raw), 1<<20)
	if err != nil {
		t.Fatalf("%q: %v", raw, err)
	}
	var got []string
	for number, line := range file.Records() {
		got = append(got, fmt.Sprint(number, ":", line))
	}
	return got
}

func TestEveryWayOfSavingGivesTheSameLines(t *testing.T) {
	const text = "/a b\n\n  # comment\n\t/é𝄞\u00a0 \t\n/last\n"
	want := []string{"1:/a b", "4:/é𝄞\u00a0", "5:/last"}
	for _, ending := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
		whole := strings.ReplaceAll(text, "\n", ending)
		for _, body := range []string{whole, strings.TrimSuffix(whole, ending), whole + ending + "\x1a"} {
			for _, mark := range []string{"", byteOrderMark} {
				s := mark + body
				for _, raw := range []string{
					s, utf16Of(s, binary.LittleEndian), utf16Of(s, binary.BigEndian),
					utf32Of(s, binary.LittleEndian), utf32Of(s, binary.BigEndian),
				} {
					if got := records(t, raw); !slices.Equal(got, want) {
						t.Errorf("%q gives %q", raw, got)
					}
				}
			}
		}
	}
}

func TestBytesThatAreNotUTF8Stay(t *testing.T) {
	got := records(t, "/caf\xe9\n\xef/x\n"+byteOrderMark+"/joined\n")
	if want := []string{"1:/caf\xe9", "2:\xef/x", "3:/joined"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestRefusals(t *testing.T) {
	for raw, want := range map[string]string{
		"/a\r\n/b\x00\n":          "list:2: a NUL byte",
		"\xff\xfea\x00b":          "list: it starts like UTF-16",
		"\xff\xfe\x00\xd8a\x00":   "list: it starts like UTF-16",
		strings.Repeat("x", 1001): "list: larger than the limit of 1000 bytes",
	} {
		if _, err := Decode("list", strings.NewReader(raw), 1000); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", raw, err, want)
		}
	}
}

func TestReadList(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	if err := os.WriteFile(path, []byte("# first\r\na\r\n\r\nb c"), 0o644); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadList(path); err != nil || !slices.Equal(got, []string{"a", "b c"}) {
		t.Errorf("got %q, %v", got, err)
	}
	if err := os.Truncate(path, MaxListSize+1); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadList(path); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("a list past the limit: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("a\r\nb")
	f.Add(utf16Of(byteOrderMark+"a\nb", binary.BigEndian))
	f.Add(utf32Of("a\nb", binary.LittleEndian))
	f.Fuzz(func(t *testing.T, raw string) {
		file, err := Decode("list", strings.NewReader(raw), 1<<20)
		if err != nil {
			return
		}
		for _, line := range file.Lines() {
			if strings.ContainsAny(line, "\r\n\x00") {
				t.Errorf("the line %q", line)
			}
		}
	})
}
