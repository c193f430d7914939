package mksquashfs

import (
	"fmt"
	"io"
	"os"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// listLine is one exclude or priority.
type listLine struct {
	text   string
	origin string // a flag, or FILE:LINE
}

func (l listLine) wrap(err error) error { return fmt.Errorf("%s: %q: %w", l.origin, l.text, err) }

// withList opens a file that a flag names, or standard input for "-", and hands it to read.
func (j *job) withList(path string, read func(name string, r io.Reader) error) error {
	if path == "-" {
		j.Options.Inputs = append(j.Options.Inputs, "/dev/stdin")
		return read("standard input", j.Env.Stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	j.Options.Inputs = append(j.Options.Inputs, path)
	return read(path, file)
}

func (j *job) readText(path string) (file *textfile.File, err error) {
	err = j.withList(path, func(name string, r io.Reader) (err error) {
		file, err = textfile.Decode(name, r, textfile.MaxListSize)
		return err
	})
	return file, err
}

// listFile is a flag that adds the lines of a file to a list.
func (j *job) listFile(list *[]listLine) cflag.Flag {
	return cflag.Valued(func(path string) error {
		file, err := j.readText(path)
		if err != nil {
			return err
		}
		for number, text := range file.Records() {
			*list = append(*list, listLine{text, fmt.Sprintf("%s:%d", file.Name, number)})
		}
		return nil
	})
}

func (j *job) addPseudoFile(path string) error {
	return j.withList(path, func(name string, r io.Reader) error { return j.pseudo.AddFile(name, r, j.Scratch) })
}

func (j *job) addActionFile(path string) error {
	file, err := j.readText(path)
	if err != nil {
		return err
	}
	for number, text := range pseudo.Lines(file) {
		if err := j.actions.Add(text); err != nil {
			return file.Errorf(number, "%w", err)
		}
	}
	return nil
}
