//go:build unix

package mapped

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestNoCutReadsAsZeros(t *testing.T) {
	const start = 10
	page := os.Getpagesize()
	content := bytes.Repeat([]byte{1}, 3*page+100)
	for _, length := range []int{0, 50, page, page + 50, 3 * page, 3*page + 50, len(content)} {
		f, err := os.Create(filepath.Join(t.TempDir(), "file"))
		if err != nil {
			t.Fatal(err)
		}
		_, writeErr := f.Write(content)
		m, err := Map(f, start, int64(len(content)))
		if err := errors.Join(writeErr, err, f.Truncate(int64(length))); err != nil {
			t.Fatal(err)
		}
		for offset := 0; start+offset+20 <= len(content); offset += 17 {
			read, viewed := make([]byte, 20), make([]byte, 20)
			_, readErr := m.ReadAt(read, int64(offset))
			viewErr := m.View(int64(offset), 20, func(p []byte) error { copy(viewed, p); return nil })
			if readErr == nil && !bytes.Equal(read, content[:20]) || viewErr == nil && !bytes.Equal(viewed, content[:20]) ||
				length == len(content) && errors.Join(readErr, viewErr) != nil {
				t.Fatalf("cut to %d, at %d: %v, %v; %v, %v", length, offset, read, readErr, viewed, viewErr)
			}
		}
		if err := m.Close(); err != nil {
			t.Fatal(err)
		}
	}
}
