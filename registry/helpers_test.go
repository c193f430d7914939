package registry

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/ocitest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got the error %v, want one with %q", err, part)
		}
	}
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func write(t testing.TB, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(text), 0o755))
}

// fixture is a registry with the image app:v1, of three layers.
type fixture struct {
	*ocitest.Registry
	home     string
	top      spec.Descriptor
	manifest spec.Manifest
	large    string // the data of the file "large", in the lowest layer
}

func newFixture(t testing.TB) *fixture {
	f := &fixture{Registry: ocitest.NewRegistry(), home: ocitest.HideLogins(t)}
	noise := make([]byte, 50_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	f.large = hex.EncodeToString(noise)
	f.top = f.Blobs.Image("linux/amd64", ocitest.Layer("large="+f.large, "gone"), ocitest.Layer(".wh.gone"), ocitest.Layer("top"))
	f.Tags["v1"], f.manifest = f.top.Digest, ocitest.Decode[spec.Manifest](f.Blobs, f.top)
	return f
}

// asksForBase reports whether a request is for the lowest layer.
func (f *fixture) asksForBase(r *http.Request) bool {
	return strings.HasSuffix(r.URL.Path, f.manifest.Layers[0].Digest.String())
}

// behind serves the registry behind a handler, which returns true if it has answered.
func (f *fixture) behind(t testing.TB, front func(http.ResponseWriter, *http.Request) bool) string {
	return ocitest.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !front(w, r) {
			f.ServeHTTP(w, r)
		}
	}))
}

func openQuick(t testing.TB, reference string, options Options) *Repository {
	t.Helper()
	r, err := Open(reference, options)
	must(t, err)
	r.firstWait = time.Millisecond
	return r
}

var plain = Options{PlainHTTP: true}

// pull builds an image, and checks that it is the fixture's or else that there is none.
func (f *fixture) pull(t testing.TB, reference string, options Options) error {
	t.Helper()
	return f.pullWith(t, reference, options, mkimg.SourceOptions{})
}

func (f *fixture) pullWith(t testing.TB, reference string, options Options, choice mkimg.SourceOptions) error {
	t.Helper()
	src, path := openQuick(t, reference, options).Source(choice), filepath.Join(t.TempDir(), "image")
	defer src.Close()
	if _, err := mkimg.Build(t.Context(), path, mkimg.Options{Jobs: 1}, src); err != nil {
		left, _ := os.ReadDir(filepath.Dir(path))
		equal(t, len(left), 0)
		return err
	}
	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	must(t, err)
	defer image.Close()
	entries, err := image.ReadDir(".")
	must(t, err)
	equal(t, fmt.Sprint(len(entries), entries[len(entries)-1].Name()), "2top")
	data, err := image.ReadFile("large")
	must(t, err)
	equal(t, string(data) == f.large, true)
	return nil
}
