package outfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Place puts what fill writes at path, in one step. It is for many small files: it syncs nothing,
// and keeps nothing of an earlier file.
func Place(path string, mode fs.FileMode, fill func(*os.File) error) error {
	temp, err := newScratch(filepath.Dir(path), mode)
	if err != nil {
		return &fs.PathError{Op: "create", Path: path, Err: cause(err)}
	}
	defer temp.Close()
	err = fill(temp.File)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == temp.Name() {
		pathErr.Path = path
	}
	if err != nil {
		return err
	}
	if err := temp.Publish(path); err != nil {
		return &fs.PathError{Op: "create", Path: path, Err: cause(err)}
	}
	return nil
}
