package verify_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/testimage"
)

// FuzzVerify holds that an image which passes can be read to its end.
func FuzzVerify(f *testing.F) {
	for _, format := range testimage.Formats {
		options := testimage.Plain(format)
		options.BlockSize = 4096
		b := testimage.Build(f, options, testimage.Sample()...)
		b.DropChecksum()
		f.Add([]byte(b))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		const maxBytes = 64 << 20
		img, err := mkimg.OpenReaderAt(bytes.NewReader(b), int64(len(b)), mkimg.OpenOptions{})
		if err != nil || check(t, img, verify.Options{MaxBytes: maxBytes}).ProblemCount > 0 {
			return
		}
		plan, err := extract.NewPlan(t.Context(), img, extract.Options{})
		testimage.Must(t, err)
		_, err = plan.WriteTar(t.Context(), io.Discard)
		testimage.Must(t, err)
	})
}
