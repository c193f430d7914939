package main

import (
	"errors"
	"io"
	"io/fs"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/read/extract"
)

func catCommand() *cli.Command {
	return &cli.Command{
		Name:      "cat",
		Usage:     "print the data of files in an image",
		ArgsUsage: "IMAGE PATH...",
		Description: `Symlinks resolve inside the image.

Example:
   mkimg cat root.erofs /etc/os-release`,
		Flags:  append(treeFlags(), workersFlag()),
		Action: runCat,
	}
}

func runCat(c *cli.Context) error {
	if err := wantArgs(c, 2, -1); err != nil {
		return err
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	failed := failures{c: c}
	for _, path := range pathArgs(c, img) {
		failed.add(printFile(c.App.Writer, img, path))
	}
	return failed.status()
}

func printFile(w io.Writer, img *lookup.Image, path string) error {
	n, err := img.Resolve(path)
	if err != nil {
		return err
	}
	data, err := n.Data()
	if err == nil {
		err = extract.CheckDataIsHere(n)
	}
	if err == nil {
		_, err = data.WriteTo(w)
	}
	if _, named := errors.AsType[*fs.PathError](err); err != nil && !named {
		return &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return err
}
