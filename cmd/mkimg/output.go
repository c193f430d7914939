package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/internal/base/display"
)

func jsonFlag() cli.Flag { return &cli.BoolFlag{Name: "json", Usage: "print the result as JSON"} }

func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// warn prints one line on standard error.
func warn(c *cli.Context, message string) {
	_, _ = fmt.Fprintln(c.App.ErrWriter, "mkimg: warning:", display.Escape(cmdline.WithFlags(message))) // nowhere else to say it
}
