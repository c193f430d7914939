package main

import (
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/base/display"
)

// sizeFlag takes a number of bytes, such as 4096 or 64k. A wrong one fails before the command runs.
func sizeFlag(name, usage, defaultText string) *cli.GenericFlag {
	return &cli.GenericFlag{Name: name, Usage: usage, DefaultText: defaultText, Value: new(sizeValue)}
}

// sizeOf returns the value of a sizeFlag, or 0 if it was not given.
func sizeOf(c *cli.Context, name string) int64 {
	if size, ok := c.Generic(name).(*sizeValue); ok {
		return int64(*size)
	}
	return 0
}

type sizeValue int64

func (v *sizeValue) Set(text string) error {
	size, err := display.ParseSize(text)
	*v = sizeValue(size)
	return err
}

// String is empty for 0, so that the help shows no default.
func (v *sizeValue) String() string {
	if *v == 0 {
		return ""
	}
	return strconv.FormatInt(int64(*v), 10)
}
