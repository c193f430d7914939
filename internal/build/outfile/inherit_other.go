//go:build !unix

package outfile

import (
	"io/fs"
	"os"
)

func inherit(file *os.File, _ string, old fs.FileInfo) error {
	_ = file.Chmod(old.Mode().Perm()) // not every file system has modes
	return nil
}

func sameDisk(_, _ fs.FileInfo) bool { return false }
