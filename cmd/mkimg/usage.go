package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/internal/base/display"
)

// usageError is a wrong command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func onUsageError(_ *cli.Context, err error, _ bool) error { return usageError{cmdline.Reword(err)} }

func noCommand(c *cli.Context) error {
	if c.NArg() > 0 {
		return unknownCommand(c.App, c.Args().First())
	}
	if _, err := io.WriteString(c.App.ErrWriter, cmdline.AppHelp(c.App)); err != nil {
		return err
	}
	return exitStatus(exitUsage)
}

// otherWords are what people try for a command, and that no likeness of spelling would find.
var otherWords = map[string]string{
	"create": "mkimg build", "make": "mkimg build", "pack": "mkimg build", "list": "mkimg ls", "unpack": "mkimg extract",
	"info": "mkimg inspect", "stat": "mkimg inspect", "dump": "mkimg inspect", "check": "mkimg verify", "fsck": "mkimg verify",
	"umount": "fusermount3 -u DIR", "unmount": "fusermount3 -u DIR",
}

func unknownCommand(app *cli.App, name string) error {
	if meant, known := otherWords[name]; known {
		return usagef("unknown command %q; use %s", name, meant)
	}
	var names []string
	for _, command := range app.VisibleCommands() {
		names = append(names, command.Name)
	}
	return usagef("unknown command %q%s; see mkimg --help", name, display.Suggest(name, names))
}

// wantArgs checks the number of arguments. A negative most allows any number.
func wantArgs(c *cli.Context, least, most int) error {
	if n := c.NArg(); n < least || most >= 0 && n > most {
		return usagef("usage: mkimg %s [FLAGS] %s", c.Command.Name, c.Command.ArgsUsage)
	}
	return nil
}

// sizeFlag takes a number of bytes, such as 4096 or 64k. A wrong one fails before the command runs.
func sizeFlag(name, usage, defaultText string) *cli.GenericFlag {
	return &cli.GenericFlag{Name: name, Usage: usage, DefaultText: defaultText, Value: new(cmdline.Size)}
}

// sizeOf returns the value of a sizeFlag, or 0 if it was not given.
func sizeOf(c *cli.Context, name string) int64 {
	if size, ok := c.Generic(name).(*cmdline.Size); ok {
		return int64(*size)
	}
	return 0
}
