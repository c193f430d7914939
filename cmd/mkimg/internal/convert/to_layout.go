package convert

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/internal/build/outfile"
)

// toLayout is the Destination oci:DIR:TAG. Blobs go in as they are finished, and mean nothing until
// index.json is replaced, in one step.
type toLayout struct {
	dir, tag string
	isSource bool
	lock     *os.File // the directory; another conversion into it waits
	index    layoutIndex

	mu    sync.Mutex
	added []string // what Close removes, in reverse
}

// tagSyntax is the layout specification's.
var tagSyntax = regexp.MustCompile(`^[A-Za-z0-9]+(([-._:@+/]|--)[A-Za-z0-9]+)*$`)

// ToLayout adds to the OCI layout in dir, or starts one if dir is absent or empty. sourcePath is
// where the source is, if it is on this machine.
func ToLayout(ctx context.Context, dir, tag, sourcePath string) (Destination, error) {
	if !tagSyntax.MatchString(tag) {
		return nil, fmt.Errorf("%q cannot be a tag in an OCI layout", tag)
	}
	l := &toLayout{dir: dir, tag: tag}
	if err := l.open(ctx, sourcePath); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *toLayout) open(ctx context.Context, sourcePath string) (err error) {
	if err := l.makeDir(l.dir); err != nil {
		return err
	}
	if l.lock, err = os.Open(l.dir); err != nil {
		return err
	}
	lockFile(l.lock)
	names, err := l.lock.Readdirnames(-1)
	if err != nil {
		return fmt.Errorf("%s cannot hold an OCI layout: %w", l.dir, err)
	}
	if len(names) > 0 && !slices.Contains(names, spec.ImageLayoutFile) {
		return fmt.Errorf("%s is neither empty nor an OCI layout", l.dir)
	}
	here, hereErr := l.lock.Stat()
	there, thereErr := os.Stat(sourcePath)
	l.isSource = hereErr == nil && thereErr == nil && os.SameFile(here, there)
	if l.index, err = readLayoutIndex(filepath.Join(l.dir, spec.ImageIndexFile)); err != nil {
		return err
	}
	if len(names) == 0 { // first, so that what a killed run leaves is known for a layout
		marker, _ := json.Marshal(spec.ImageLayout{Version: spec.ImageLayoutVersion}) // a string cannot fail
		if err := writeWhole(ctx, filepath.Join(l.dir, spec.ImageLayoutFile), bytes.NewReader(marker)); err != nil {
			return err
		}
		l.noteAdded(filepath.Join(l.dir, spec.ImageLayoutFile))
	}
	return l.makeDir(l.blobs())
}

func (l *toLayout) blobs() string {
	return filepath.Join(l.dir, spec.ImageBlobsDir, digest.Canonical.String())
}

// makeDir is os.MkdirAll, and notes what it made.
func (l *toLayout) makeDir(dir string) error {
	err := os.Mkdir(dir, 0o777)
	if parent := filepath.Dir(filepath.Clean(dir)); errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err := l.makeDir(parent); err != nil {
			return err
		}
		err = os.Mkdir(dir, 0o777)
	}
	if err == nil {
		l.noteAdded(dir)
	} else if !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

func (l *toLayout) noteAdded(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.added = append(l.added, path)
}

func (l *toLayout) CheckNames(names []string) error {
	if l.isSource && slices.Contains(names, l.tag) {
		return fmt.Errorf("oci:%s:%s is the source; give the new image another tag", l.dir, l.tag)
	}
	return nil
}

func (l *toLayout) NewFile() (*outfile.Scratch, error) { return outfile.NewDraft(l.dir) }

func (l *toLayout) PutBlob(_ context.Context, d spec.Descriptor, file *outfile.Scratch) (bool, error) {
	path := filepath.Join(l.blobs(), d.Digest.Encoded())
	found, err := digestOfFile(path)
	if found == d.Digest {
		return false, nil
	}
	if errors.Is(err, fs.ErrNotExist) { // one that was damaged stays mended
		l.noteAdded(path)
	}
	if err := file.Sync(); err != nil {
		return false, fmt.Errorf("%s: %w", path, err)
	}
	return true, file.Publish(path)
}

func digestOfFile(path string) (digest.Digest, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return digest.FromReader(file)
}

func (l *toLayout) PutManifest(ctx context.Context, d spec.Descriptor, document []byte) error {
	file, err := l.NewFile()
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Write(document); err != nil {
		return err
	}
	_, err = l.PutBlob(ctx, d, file)
	return err
}

func (l *toLayout) Commit(ctx context.Context, d spec.Descriptor, document []byte) error {
	if err := l.PutManifest(ctx, d, document); err != nil {
		return err
	}
	if blobs, err := os.Open(l.blobs()); err == nil {
		_, _ = blobs.Sync(), blobs.Close() // some systems cannot sync a directory
	}
	index, err := l.index.with(d, l.tag)
	if err != nil {
		return err
	}
	if err := writeWhole(ctx, filepath.Join(l.dir, spec.ImageIndexFile), bytes.NewReader(index)); err != nil {
		return err
	}
	l.added = nil
	return nil
}

func (l *toLayout) Close() {
	for _, path := range slices.Backward(l.added) {
		_ = os.Remove(path) // what stays is named by nothing
	}
	if l.lock != nil {
		_ = l.lock.Close() // it was only read
	}
}
