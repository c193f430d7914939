package tarformat

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"strconv"
	"testing"
)

func TestSumIsThatOfTheBytes(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for round := range 200 {
		var h Header
		_, _ = random.Read(h[:])
		if round < 2 { // the lanes at their emptiest and fullest
			h = Header(bytes.Repeat([]byte{byte(-round)}, BlockSize))
		}
		got, want := h.sum(), int64(0)
		copy(h.Bytes(ChecksumField), "        ")
		for _, c := range h {
			want += int64(c)
		}
		h.SetChecksum()
		if got != want || !h.ChecksumMatches() {
			t.Fatalf("round %d: got %d, want %d", round, got, want)
		}
	}
}

var octalField = regexp.MustCompile(`^[ \t\n]*([0-7]*)[ \t\n]*(\x00|$)`)

func FuzzParseNumber(f *testing.F) {
	for _, seed := range []string{
		"0000644\x00", "77777777", "012345\x00 ", "   644 \x00", "\x00000012\n", "\x00\x0000012\x00", "0000089\x00", "12 junk\x00",
		"13376223472\x00", "777777777777", "1234567 1234", "1\x00\x00\x00\x00\x00\x00\x00", "12345678",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if len(text) < 8 || len(text) > 12 {
			return
		}
		got, ok := ParseNumber(text)
		if text[0] >= 0x80 {
			return
		}
		match := octalField.FindSubmatch(bytes.TrimPrefix(text, []byte{0}))
		if ok != (match != nil) {
			t.Fatalf("%q: ok is %v", text, ok)
		}
		if !ok {
			return
		}
		if want, _ := strconv.ParseInt("0"+string(match[1]), 8, 64); got != want {
			t.Fatalf("%q: got %o, want %o", text, got, want)
		}
	})
}
