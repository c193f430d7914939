package spool

import (
	"errors"
	"os"
)

func newTempFile() (File, error) {
	file, err := os.CreateTemp("", "mkimg-")
	if err != nil {
		return nil, err
	}
	if os.Remove(file.Name()) != nil { // Windows removes no open file
		return removedOnClose{file}, nil
	}
	return file, nil
}

type removedOnClose struct{ *os.File }

func (f removedOnClose) Close() error { return errors.Join(f.File.Close(), os.Remove(f.Name())) }
