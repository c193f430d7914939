//go:build !linux

package outfile

import (
	"errors"
	"io/fs"
	"os"
)

const exclusiveDisk = 0

func openUnnamed(string, fs.FileMode) *os.File { return nil }

func linkUnnamed(*os.File, string) error { return errors.ErrUnsupported }

func (*Scratch) writeBehind(int64) {}

func reserveRoom(*os.File, int64) error { return nil }

func inheritXattrs(*os.File, string) error { return nil }
