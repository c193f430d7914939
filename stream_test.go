package mkimg_test

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
)

// An image goes to any io.Writer, and comes back as a tar.
func ExampleBuildToWriter() {
	ctx := context.Background()
	var built, archive bytes.Buffer
	files := source.Entries(source.Entry{Path: "/etc/motd", Mode: 0o644, Data: []byte("hello\n")}, source.Entry{Path: "/other"})
	if _, err := mkimg.BuildToWriter(ctx, &built, mkimg.Options{}, files); err != nil {
		log.Fatal(err)
	}
	image, err := mkimg.OpenReaderAt(bytes.NewReader(built.Bytes()), int64(built.Len()), mkimg.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := mkimg.WriteTar(ctx, &archive, image, mkimg.TarOptions{Paths: []string{"etc"}}); err != nil {
		log.Fatal(err)
	}
	members := tar.NewReader(&archive)
	for header, err := members.Next(); err == nil; header, err = members.Next() {
		fmt.Println(header.Name, header.Size)
	}
	// Output:
	// ./ 0
	// ./etc/ 0
	// ./etc/motd 6
}

func TestAWriterGetsAWholeImageOrNothing(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		var out bytes.Buffer
		options := mkimg.Options{Format: format}
		broken := errors.New("broken")
		if _, err := mkimg.BuildToWriter(t.Context(), &out, options, source.Tar("pipe", iotest.ErrReader(broken), source.Options{})); !errors.Is(err, broken) || out.Len() > 0 {
			t.Fatalf("got %v and %d bytes", err, out.Len())
		}
		_, err := mkimg.BuildToWriter(t.Context(), &out, options, source.Entries(testimage.Sample()...))
		if want := testimage.Build(t, options, testimage.Sample()...); err != nil || !bytes.Equal(out.Bytes(), want) {
			t.Errorf("got %v and %d bytes, want the %d of BuildTo", err, out.Len(), len(want))
		}
	})
}

// remote counts calls and bytes, as a server would.
type remote struct {
	image        io.ReaderAt
	calls, bytes atomic.Int64
}

func (r *remote) ReadAt(p []byte, offset int64) (int, error) {
	r.calls.Add(1)
	r.bytes.Add(int64(len(p)))
	return r.image.ReadAt(p, offset)
}

func TestAdjacentRangesAreReadTogether(t *testing.T) {
	text := testimage.Text(1, 6<<20)
	ways := map[string]func(*lookup.Data) ([]byte, error){
		"ReadAt": func(d *lookup.Data) ([]byte, error) {
			got := make([]byte, len(text))
			_, err := d.ReadAt(got, 0)
			return got, err
		},
		"Stream": func(d *lookup.Data) ([]byte, error) { return io.ReadAll(d.Stream(0)) },
	}
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		for _, codec := range []string{"none", "lz4"} {
			image := testimage.Build(t, mkimg.Options{Format: format, Compression: codec, BlockSize: 16 << 10}, source.Entry{Path: "/f", Data: text})
			for name, read := range ways {
				r := &remote{image: bytes.NewReader(image)}
				img, err := mkimg.OpenReaderAt(r, int64(len(image)), mkimg.OpenOptions{})
				testimage.Must(t, err)
				n, err := img.Lookup("f")
				testimage.Must(t, err)
				data, err := n.Data()
				testimage.Must(t, err)
				got, err := read(data)
				const mostCalls, metadata = 16, 128 << 10
				if !bytes.Equal(got, text) || r.calls.Load() > mostCalls || r.bytes.Load() > int64(len(image))+metadata {
					t.Errorf("%s, %s: %v; %d calls for %d bytes of an image of %d", codec, name, err, r.calls.Load(), r.bytes.Load(), len(image))
				}
			}
		}
	})
}

func TestNilArgumentsAreErrors(t *testing.T) {
	built := testimage.Build(t, mkimg.Options{})
	image, err := mkimg.OpenReaderAt(bytes.NewReader(built), int64(len(built)), mkimg.OpenOptions{})
	testimage.Must(t, err)
	_, toWriter := mkimg.BuildToWriter(t.Context(), nil, mkimg.Options{}, source.Entries())
	_, toOutput := mkimg.BuildTo(t.Context(), nil, mkimg.Options{}, source.Entries())
	_, tarToNil := mkimg.WriteTar(t.Context(), nil, image, mkimg.TarOptions{})
	_, tarOfNil := mkimg.WriteTar(t.Context(), io.Discard, nil, mkimg.TarOptions{})
	for i, err := range []error{toWriter, toOutput, tarToNil, tarOfNil} {
		if !strings.HasSuffix(fmt.Sprint(err), " is nil") {
			t.Errorf("call %d: %v", i, err)
		}
	}
}

func TestAShortPreambleIsAnError(t *testing.T) {
	options := mkimg.Options{Preamble: strings.NewReader("boot"), EROFS: mkimg.EROFSOptions{Offset: 4096}}
	if _, err := mkimg.BuildToWriter(t.Context(), io.Discard, options, source.Entries()); !strings.Contains(fmt.Sprint(err), "after 4 bytes") {
		t.Error(err)
	}
}

type cancelling func()

func (cancel cancelling) Write(p []byte) (int, error) { cancel(); return len(p), nil }

func TestAnUploadEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	files := source.Entries(source.Entry{Path: "/f", Data: testimage.Noise(1, 3<<20)})
	if _, err := mkimg.BuildToWriter(ctx, cancelling(cancel), mkimg.Options{}, files); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
