package main

import (
	"bytes"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/hostpath"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// checkOutput refuses an output that is one of inputs, or a file that a flag of build has it read.
func checkOutput(c *cli.Context, output string, inputs ...string) error {
	if c.Command.Name == "compare" {
		inputs = slices.Concat(inputs, []string{c.String("manifest"), c.String("file-contexts"), c.String("fs-config"), c.String("compress-hints")})
		for order := range strings.SplitSeq(strings.Join(c.StringSlice("order"), ","), ",") {
			if list, ok := strings.CutPrefix(strings.TrimSpace(order), "@"); ok {
				inputs = append(inputs, list)
			}
		}
	}
	if err := outfile.CheckInputs(output, inputs...); err != nil {
		return usageError{err}
	}
	return nil
}

// checkPage is checkOutput for --html. A forgotten name makes the flag take the next argument, so
// it also spares whatever may have been meant as an input.
func checkPage(c *cli.Context, path string, inputs []string) error {
	if err := checkOutput(c, path, inputs...); err != nil {
		return err
	}
	head := fileHead(path)
	isPage := len(head) == 0 || bytes.HasPrefix(bytes.ToLower(head), []byte("<!doctype html"))
	if !isPage && slices.ContainsFunc(inputs, func(dir string) bool { return hostpath.Below(dir, hostpath.Resolved(path)) != "" }) {
		return usagef("--html %s: that is a file of the source, which the page would replace", path)
	}
	return checkNoArchive("html", path)
}

// checkNoArchive refuses to let a flag that writes text replace an image or a tar.
func checkNoArchive(flag, path string) error {
	if img, err := mkimg.Open(path, mkimg.OpenOptions{}); err == nil {
		_ = img.Close() // it was only read
		return usagef("--%s %s: that is an image, which would be replaced", flag, path)
	}
	if source.IsTar(fileHead(path)) {
		return usagef("--%s %s: that is an archive, which would be replaced", flag, path)
	}
	return nil
}

// fileHead returns the start of a regular file, or nothing.
func fileHead(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 4096)) // what it got will do
	return head
}

func saveFile(c *cli.Context, path string, content io.Reader) error {
	return saveWith(c, path, func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

// saveWith puts at path what write writes, whole or not at all.
func saveWith(c *cli.Context, path string, write func(io.Writer) error) error {
	file, err := outfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	w := io.NewOffsetWriter(file, 0)
	if err := write(w); err != nil {
		return err
	}
	size, _ := w.Seek(0, io.SeekCurrent) // only asks
	if err := file.Commit(c.Context, size); err != nil {
		return err
	}
	if remark := file.Remark(); remark != "" {
		warn(c, remark)
	}
	return nil
}
