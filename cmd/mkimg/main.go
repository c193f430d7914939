// Command mkimg builds and reads EROFS and SquashFS images.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/internal/base/display"
)

func commands() []*cli.Command {
	own := []*cli.Command{
		// Building.
		buildCommand(), convertCommand(), planCommand(), cacheCommand(),

		// Reading.
		lsCommand(), catCommand(), getfattrCommand(), extractCommand(), mountCommand(), verifyCommand(), diffCommand(),

		// Layouts.
		inspectCommand(), compareCommand(),

		// Measuring.
		benchCommand(),
	}
	return slices.Concat(own, standInCommands(), []*cli.Command{completionCommand(), manualCommand(), helpCommand(), versionCommand()})
}

// The exit statuses besides 0.
const (
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	ctx := interruptible()
	exit(ctx, run(ctx, os.Args, os.Stdin, os.Stdout, os.Stderr))
}

func newApp() *cli.App {
	app := &cli.App{
		Name:           "mkimg",
		Usage:          "build and read EROFS and SquashFS images",
		UsageText:      "mkimg COMMAND [FLAGS] [ARGUMENTS]",
		Version:        version(),
		Commands:       commands(),
		Action:         noCommand,
		OnUsageError:   onUsageError,
		ExitErrHandler: func(*cli.Context, error) {}, // run chooses the status

		HideHelp:                  true, // cmdline has its own
		DisableSliceFlagSeparator: true,
	}
	for _, command := range app.Commands {
		command.OnUsageError = onUsageError
		command.HideHelp = true
	}
	return app
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	app := newApp()
	app.Reader, app.Writer, app.ErrWriter = stdin, stdout, stderr
	args, err := cmdline.FlagsFirst(app, byProgramName(args))
	if err != nil {
		return report(stderr, usageError{err})
	}
	return report(stderr, app.RunContext(ctx, args))
}

// exitStatus ends a command that has already said all there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// report prints err and returns the exit status for it.
func report(stderr io.Writer, err error) int {
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	}
	_, _ = fmt.Fprintln(stderr, "mkimg:", display.Escape(cmdline.WithFlags(err.Error()))) // nowhere else to say it
	if _, ok := errors.AsType[usageError](err); ok {
		return exitUsage
	}
	return exitFailed
}
