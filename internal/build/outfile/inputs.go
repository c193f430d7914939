package outfile

import (
	"fmt"
	"io"
	"io/fs"
	"os"
)

// CheckInputs fails if writing to path would overwrite one of inputs, under any name or link.
// The input "-" is standard input. Create does the same.
func CheckInputs(path string, inputs ...string) error {
	old, err := stat(path)
	if err != nil {
		return nil // nothing is there to lose
	}
	return checkInputs(path, old, inputs)
}

func checkInputs(path string, old fs.FileInfo, inputs []string) error {
	if !keepsData(old) {
		return nil
	}
	for _, input := range inputs {
		info, err := os.Stat(input)
		if input == "-" {
			input = "on standard input"
			info, err = os.Stdin.Stat()
		}
		if err == nil && (os.SameFile(old, info) || sameDisk(old, info)) {
			return fmt.Errorf("%s: the output would overwrite the input %s; name another output", path, input)
		}
	}
	return nil
}

// keepsData is false for such as /dev/null or a terminal, which can be both input and output.
func keepsData(info fs.FileInfo) bool {
	return info != nil && (info.Mode().IsRegular() || info.Mode().Type() == fs.ModeDevice)
}

// Old returns the file or disk that Commit will change, or nil.
func (f *File) Old() fs.FileInfo {
	if !keepsData(f.old) {
		return nil
	}
	return f.old
}

// OldBytes returns n bytes, or fewer, from an offset of a regular file that Commit will replace.
// It is empty if there is none, or if it cannot be read.
func (f *File) OldBytes(offset, n int64) []byte {
	if f.old == nil || f.isSpecial() {
		return nil
	}
	old, err := os.Open(f.target)
	if err != nil {
		return nil
	}
	defer old.Close()
	data, _ := io.ReadAll(io.NewSectionReader(old, offset, n))
	return data
}

// Temporary returns the files that a walk of the folder must pass over.
func (f *File) Temporary() []fs.FileInfo {
	if info, err := f.temp.Stat(); err == nil {
		return []fs.FileInfo{info}
	}
	return nil
}
