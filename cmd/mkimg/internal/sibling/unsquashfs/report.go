package unsquashfs

import (
	"context"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/extract"
)

// counts are of the selected paths.
type counts struct {
	byType    map[tree.Mode]int // of first paths
	hardLinks int
	inodes    int // paths but directories
	blocks    int64
}

// announce prints what comes before the files are written.
func (j *job) announce(ctx context.Context, workers int) (*counts, error) {
	c := &counts{byType: make(map[tree.Mode]int)}
	if !j.quiet {
		if err := j.count(ctx, c); err != nil {
			return nil, err
		}
		err := sibling.Print(j.env, fmt.Sprintf("Parallel unsquashfs: Using %d %s\n%d inodes (%d blocks) to write\n\n",
			workers, either(workers == 1, "processor", "processors"), c.inodes, c.blocks))
		if err != nil {
			return nil, err
		}
	}
	if j.info {
		return c, j.list(ctx)
	}
	return c, nil
}

func (j *job) count(ctx context.Context, c *counts) error {
	options, err := j.reader().Options()
	if err != nil {
		return err
	}
	blockSize, seen := int64(options.BlockSize), make(map[lookup.ID]bool)
	return j.walk(ctx, func(step lookup.Step) error {
		n := step.Node
		if !n.IsDir() {
			c.inodes++
		}
		if seen[n.ID] {
			c.hardLinks++
			return nil
		}
		seen[n.ID] = true
		c.byType[n.Mode.Type()]++
		if n.Mode.Type() == tree.Regular {
			c.blocks += (n.Size + blockSize - 1) / blockSize
		}
		return nil
	})
}

// deviceNames are the C tool's. Incus forgives a failure whose lines all say "failed to create" one.
var deviceNames = map[tree.Mode]string{tree.CharDevice: "character device", tree.BlockDevice: "block device"}

// takeBack rewords a warning about devices that were not made, and stops counting them.
func (c *counts) takeBack(warning *tree.Warning) {
	for kind, name := range deviceNames {
		if warning.Message == extract.NotCreated(kind) {
			warning.Message = "failed to create " + name
			c.byType[kind] = max(c.byType[kind]-warning.Count, 0)
		}
	}
}

// sumUp prints what comes after the files are written.
func (j *job) sumUp(c *counts) error {
	var text strings.Builder
	if j.percentage {
		text.WriteString("100\n")
	}
	if !j.quiet {
		text.WriteString("\n")
		for _, line := range []struct {
			count     int
			one, many string
		}{
			{c.byType[tree.Regular], "file", "files"},
			{c.byType[tree.Directory], "directory", "directories"},
			{c.byType[tree.Symlink], "symlink", "symlinks"},
			{c.byType[tree.CharDevice] + c.byType[tree.BlockDevice], "device", "devices"},
			{c.byType[tree.FIFO], "fifo", "fifos"},
			{c.byType[tree.Socket], "socket", "sockets"},
			{c.hardLinks, "hardlink", "hardlinks"},
		} {
			fmt.Fprintf(&text, "created %d %s\n", line.count, either(line.count == 1, line.one, line.many))
		}
	}
	return sibling.Print(j.env, text.String())
}

func either(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}
