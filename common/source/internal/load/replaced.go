package load

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrReplaced is about an input that is Options.Replaced.
var ErrReplaced = errors.New("the output would overwrite this input; name another output")

// CheckInput fails if the caller is about to overwrite that file.
func (l *Loader) CheckInput(info fs.FileInfo) error {
	if l.Replaced != nil && os.SameFile(l.Replaced, info) {
		return ErrReplaced
	}
	return nil
}

// CheckInputFolder is CheckInput for all files below dir.
func (l *Loader) CheckInputFolder(dir string) error {
	if l.Replaced == nil {
		return nil
	}
	// The final separator follows a symlink. What cannot be listed is for the folder's reader to report.
	return filepath.WalkDir(dir+string(filepath.Separator), func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && l.CheckInput(info) != nil {
			return &fs.PathError{Op: "read", Path: path, Err: ErrReplaced}
		}
		return nil
	})
}
