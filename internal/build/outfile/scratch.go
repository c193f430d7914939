package outfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
)

// Scratch is a temporary file, which Close discards. It has no name where the system allows.
type Scratch struct {
	*os.File
	name    string       // empty if it has none
	flushed atomic.Int64 // how far writing to the disk was begun
}

// named holds the temporary files that have a name, for PrepareToExit.
var named sync.Map

// PrepareToExit is for a program that exits without waiting for its builds. It lets a copy over an
// earlier output or a CommitTogether finish, starts no other, and removes the temporary files that would outlive the process.
func PrepareToExit() {
	replacingSet.Lock()
	overwriting.Lock()
	for name := range named.Range {
		_ = os.Remove(name.(string)) // the process is on its way out
	}
}

// NewScratch makes a temporary file in dir that only its owner can read.
func NewScratch(dir string) (*Scratch, error) { return newScratch(dir, 0o600) }

func newScratch(dir string, mode fs.FileMode) (*Scratch, error) {
	if file := openUnnamed(dir, mode); file != nil {
		return &Scratch{File: file}, nil
	}
	return newNamedScratch(dir, mode)
}

func newNamedScratch(dir string, mode fs.FileMode) (*Scratch, error) {
	name := temporaryName(dir)
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	named.Store(name, nil)
	return &Scratch{File: file, name: name}, nil
}

func temporaryName(dir string) string { return filepath.Join(dir, ".mkimg-"+rand.Text()) }

// Publish gives the file its name, in one step.
func (s *Scratch) Publish(path string) error {
	if s.name == "" {
		if err := linkUnnamed(s.File, path); !errors.Is(err, fs.ErrExist) {
			return err
		}
		// A link cannot replace a file, so for a moment there are two names.
		name := temporaryName(filepath.Dir(path))
		if err := linkUnnamed(s.File, name); err != nil {
			return err
		}
		s.name = name
		named.Store(name, nil)
	} else if runtime.GOOS == "windows" { // it renames no open file
		if err := s.File.Close(); err != nil {
			return err
		}
	}
	if err := os.Rename(s.name, path); err != nil {
		return err
	}
	named.Delete(s.name)
	s.name = ""
	return nil
}

// Close discards the file.
func (s *Scratch) Close() error {
	err := s.File.Close()
	if s.name != "" {
		err = errors.Join(err, os.Remove(s.name))
		named.Delete(s.name)
		s.name = ""
	}
	return err
}

// NewDraft makes a temporary file in dir that Publish can turn into an ordinary one.
func NewDraft(dir string) (*Scratch, error) { return newScratch(dir, 0o666) }
