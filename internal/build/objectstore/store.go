// Package objectstore fills the store of a composefs image: a folder in which each file's content is
// named by its fs-verity digest. Objects appear whole or not at all, so builds may share a store.
package objectstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/fsverity"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// bufferSize is the largest object that is read only once.
const bufferSize = 8 << 20

// WorkerMemory is what each Worker takes.
const WorkerMemory = bufferSize

// Store is safe for concurrent use, through a Worker for each goroutine.
type Store struct {
	dir      string
	made     [256]atomic.Bool // the subfolders
	written  atomic.Int64
	noVerity atomic.Bool
}

// Open makes dir if need be. If dir is "", objects are only hashed.
func Open(dir string) (*Store, error) {
	if dir == "" {
		return new(Store), nil
	}
	return &Store{dir: dir}, os.MkdirAll(dir, 0o755)
}

// Written returns how many objects were new.
func (s *Store) Written() int64 { return s.written.Load() }

// Sync makes the new objects durable. An image must not be put in place before.
func (s *Store) Sync() error {
	if s.Written() == 0 {
		return nil
	}
	return syncAll(s.dir)
}

// Worker holds one goroutine's buffers.
type Worker struct {
	store  *Store
	hasher fsverity.Hasher
	buffer []byte
}

func (s *Store) NewWorker() *Worker { return &Worker{store: s, buffer: make([]byte, bufferSize)} }

// Add returns the digest of content, and stores it unless the store has it.
func (w *Worker) Add(ctx context.Context, size int64, content tree.Content) (fsverity.Digest, error) {
	digest, err := w.read(ctx, size, content, nil)
	s := w.store
	if err != nil || s.dir == "" {
		return digest, err
	}
	path := filepath.Join(s.dir, digest.ObjectName())
	// The size tells an object that a power cut has left empty.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() == size {
		return digest, nil
	}
	if !s.made[digest[0]].Load() {
		if err := os.Mkdir(filepath.Dir(path), 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
			return digest, err
		}
		s.made[digest[0]].Store(true)
	}
	err = outfile.Place(path, 0o644, func(file *os.File) error {
		if err := w.write(ctx, file, size, content, digest); err != nil {
			return err
		}
		return syncOne(file)
	})
	if err != nil {
		return digest, err
	}
	s.written.Add(1)
	if !s.noVerity.Load() && !enableVerity(path) {
		s.noVerity.Store(true)
	}
	return digest, nil
}

// write takes a small object from the buffer, and reads a large one again.
func (w *Worker) write(ctx context.Context, file *os.File, size int64, content tree.Content, digest fsverity.Digest) error {
	if size <= bufferSize {
		_, err := file.Write(w.buffer[:size])
		return err
	}
	again, err := w.read(ctx, size, content, file)
	if err != nil {
		return err
	}
	if again != digest {
		return fmt.Errorf("the file of %d bytes changed while it was read", size)
	}
	return file.Truncate(size)
}

// read hashes content through the buffer, and copies it to file unless that is nil. Zeros become holes.
func (w *Worker) read(ctx context.Context, size int64, content tree.Content, file *os.File) (fsverity.Digest, error) {
	r, err := content.Open()
	if err != nil {
		return fsverity.Digest{}, err
	}
	for at := int64(0); at < size && err == nil; at += bufferSize {
		piece := w.buffer[:min(size-at, bufferSize)]
		_, err = io.ReadFull(r, piece)
		_, _ = w.hasher.Write(piece)
		if err == nil && file != nil && bytes.Count(piece, []byte{0}) < len(piece) {
			_, err = file.WriteAt(piece, at)
		}
		if err == nil {
			err = context.Cause(ctx)
		}
	}
	if closeErr := r.Close(); err == nil {
		err = closeErr
	}
	return w.hasher.Finish(), err
}
