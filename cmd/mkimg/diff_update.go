package main

import (
	"io"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/read/update"
)

// runUpdate is diff --update. It is a report, so images that differ are no failure.
func runUpdate(c *cli.Context) error {
	if c.IsSet("ignore") {
		return usagef("--update compares the bytes of two images, so it cannot --ignore anything")
	}
	oldPath, newPath := c.Args().Get(0), c.Args().Get(1)
	old, err := openImage(c, oldPath)
	if err != nil {
		return err
	}
	defer old.Close()
	next, err := openImage(c, newPath)
	if err != nil {
		return err
	}
	defer next.Close()
	r, err := update.Estimate(c.Context, old, next, maxBytes(c))
	if err != nil {
		return err
	}
	r.Old, r.New = oldPath, newPath
	if c.Bool("json") {
		return printJSON(c.App.Writer, r)
	}
	_, err = io.WriteString(c.App.Writer, r.String())
	return err
}
