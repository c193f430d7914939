package decompress

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

// pack returns what a tool makes of data.
func pack(t testing.TB, command string, data []byte) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	args := append(strings.Fields(command), "-c", path)
	return imagetest.Run(t, args[0], args[1:]...)
}

const unpackLimit = 16 << 20

var errUnknown = errors.New("no format is detected")

func unpack(t testing.TB, stream []byte, workers int) ([]byte, error) {
	return unpackFrom(t, stream, bytes.NewReader(stream), workers)
}

func unpackFrom(t testing.TB, head []byte, from io.Reader, workers int) ([]byte, error) {
	format := Detect(head)
	if format == nil {
		return nil, errUnknown
	}
	r := format.NewReader(t.Context(), from, Budget{Workers: workers})
	defer r.Close()
	return io.ReadAll(io.LimitReader(r, unpackLimit))
}

func wantContent(t *testing.T, what string, stream, want []byte) {
	t.Helper()
	for _, workers := range []int{1, 3} {
		if got, err := unpack(t, stream, workers); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s, %d workers: wrong data, %d bytes of %d, error %v", what, workers, len(got), len(want), err)
		}
	}
}
