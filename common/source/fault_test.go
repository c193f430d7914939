package source_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

var errInjected = errors.New("injected failure")

// fault fails one call.
type fault struct{ countdown atomic.Int64 }

func (f *fault) next() error {
	if f.countdown.Add(-1) == 0 {
		return errInjected
	}
	return nil
}

// failEachCall runs attempt with the first call failing, then the second, and so on. The bubble
// fails the test if a goroutine is left.
func failEachCall(t *testing.T, attempt func(*testing.T, *fault) error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		for call := int64(1); ; call++ {
			var f fault
			f.countdown.Store(call)
			err := attempt(t, &f)
			if f.countdown.Load() > 0 {
				must(t, err)
				equal(t, call > 2, true)
				return
			}
			if !errors.Is(err, errInjected) {
				t.Fatalf("call %d failed, and the result is %v", call, err)
			}
		}
	})
}

type faultyReader struct {
	*fault
	from *bytes.Reader
}

func (r faultyReader) Read(p []byte) (int, error) {
	if err := r.next(); err != nil {
		return 0, err
	}
	return r.from.Read(p[:min(len(p), 1+int(r.from.Size())/20)])
}

func (r faultyReader) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.next(); err != nil {
		return 0, err
	}
	return r.from.ReadAt(p, offset)
}

func faultSample() []byte {
	return archive(
		file("a", "data").pax("SCHILY.acl.access="+namedACL), file("etc/passwd", "lisa:x:1:"), file("etc/group", "staff:x:1:"),
		file("large", strings.Repeat("large", 8000)), file("sparse", "ab").pax("GNU.sparse.size=9000", "GNU.sparse.map=0,1,8000,1"),
	)
}

func TestEveryFailedReadIsReported(t *testing.T) {
	inputs := map[string][]byte{
		"plain": faultSample(), "container": layoutOf(ociGzip, faultSample(), archive(file("b", "x"))).archive(),
		"docker save": dockerSave("a:1", faultSample()).archive(),
	}
	for _, command := range compressors {
		inputs[command] = compress(t, command, faultSample())
	}
	for name, data := range inputs {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int64{0, int64(len(data))} {
				failEachCall(t, func(t *testing.T, f *fault) error {
					_, err := tryLoad(t, LoadOptions{Jobs: 2}, Sniffed(faultyReader{f, bytes.NewReader(data)}, size))
					return err
				})
			}
		})
	}
}

type faultyScratch struct {
	*fault
	*os.File
}

func (s faultyScratch) ReadAt(p []byte, offset int64) (int, error) {
	if err := s.next(); err != nil {
		return 0, err
	}
	return s.File.ReadAt(p, offset)
}

func (s faultyScratch) WriteAt(p []byte, offset int64) (int, error) {
	if err := s.next(); err != nil {
		return 0, err
	}
	return s.File.WriteAt(p, offset)
}

func TestEveryFailedScratchCallIsReported(t *testing.T) {
	large := archive(file("f", strings.Repeat("x", 3<<19)))
	for _, data := range [][]byte{large, layoutOf(ociGzip, large).archive()} {
		failEachCall(t, func(t *testing.T, f *fault) error {
			_, err := tryLoad(t, LoadOptions{NewScratch: func() (Scratch, error) {
				if err := f.next(); err != nil {
					return nil, err
				}
				file, err := os.CreateTemp(t.TempDir(), "")
				return faultyScratch{f, file}, err
			}}, Sniffed(bytes.NewReader(data), 0), Entries())
			return err
		})
	}
}

type faultyFS struct {
	*fault
	fsys fs.FS
}

func (f faultyFS) Open(name string) (fs.File, error) {
	if err := f.next(); err != nil {
		return nil, err
	}
	file, err := f.fsys.Open(name)
	if _, isDir := file.(fs.ReadDirFile); isDir || err != nil {
		return file, err
	}
	return faultyFile{f.fault, file}, nil
}

type faultyFile struct {
	*fault
	fs.File
}

func (f faultyFile) Read(p []byte) (int, error) {
	if err := f.next(); err != nil {
		return 0, err
	}
	return f.File.Read(p)
}

func (f faultyFile) Close() error { return f.next() }

func TestEveryFailedFSCallIsReported(t *testing.T) {
	failEachCall(t, func(t *testing.T, f *fault) error {
		_, err := tryLoad(t, LoadOptions{}, FS(faultyFS{f, fstest.MapFS{"d/a": {Data: []byte("1")}, "b": {Data: []byte("2")}}}))
		return err
	})
}

// faultyStore fails, or cancels, in the midst of a Load.
type faultyStore struct {
	fail func() error
}

func (s *faultyStore) AddStream(int64, io.Reader) (tree.DataID, error)     { return 1, s.fail() }
func (s *faultyStore) AddContent(int64, tree.Content) (tree.DataID, error) { return 1, s.fail() }

func TestFailedStoreOrCancelledContextEndsTheLoad(t *testing.T) {
	root := t.TempDir()
	for _, name := range []string{"/a", "/b", "/c"} {
		writeAt(t, root+name, 0, "x")
	}
	for _, path := range []string{root, writeTemp(t, gzipped(faultSample())), layoutOf(ociGzip, faultSample(), archive()).dir(t)} {
		for _, cancels := range []bool{false, true} {
			failEachCall(t, func(t *testing.T, f *fault) error {
				ctx, cancel := context.WithCancelCause(t.Context())
				defer cancel(nil)
				s := open(t, path, Options{})
				defer s.Close()
				return Load(ctx, tree.New(), &faultyStore{fail: func() error {
					err := f.next()
					if err != nil && cancels {
						cancel(err)
						return nil
					}
					return err
				}}, LoadOptions{Jobs: 4}, s)
			})
		}
	}
}

func TestSilentPipeIsInterrupted(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a read from a pipe cannot be interrupted here")
	}
	for _, sent := range [][]byte{nil, faultSample()[:3000], gzipped(faultSample())[:3000]} {
		r, w, err := os.Pipe()
		must(t, err)
		_, err = w.Write(sent)
		must(t, err)
		ctx, cancel := context.WithTimeoutCause(t.Context(), 20*time.Millisecond, errInjected)
		err = Load(ctx, tree.New(), new(nullStore), LoadOptions{}, Tar("pipe", r, Options{}))
		cancel()
		must(t, errors.Join(r.Close(), w.Close()))
		equal(t, errors.Is(err, errInjected), true)
	}
}

func TestTarFileThatShrinks(t *testing.T) {
	path := writeTemp(t, faultSample())
	files, store := loadDeferred(t, open(t, path, Options{}))
	must(t, os.Truncate(path, 5000))
	large := files.Root.Child("large")
	_, err := new(memoryStore).AddContent(large.Size, store.Content(large.Data))
	wantError(t, err, path, "changed while it was read")
}

func TestTarFileThatIsStillWritten(t *testing.T) {
	path := writeTemp(t, file("a", "1"))
	s := open(t, path, Options{})
	writeAt(t, path, 1024, string(archive(file("b", "2"))))
	_, err := tryLoad(t, LoadOptions{}, s)
	wantError(t, err, path, "changed while it was read")
}
