package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync/atomic"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/mount"
	"github.com/mkimg/mkimg/common/lookup"
)

func mountCommand() *cli.Command {
	return &cli.Command{
		Name:      "mount",
		Usage:     "mount an image through FUSE, without root",
		ArgsUsage: "IMAGE DIR",
		Description: `It returns once the image is mounted, read-only. fusermount3 -u DIR or a signal unmounts it.
Only you can enter the mount, and you can read all of it, whatever the modes say.

Examples:
   mkimg mount root.erofs mnt
   mkimg mount -f --offset 188k -o uid=1000,gid=1000 app.AppImage mnt`,
		Flags: append([]cli.Flag{
			switchFlag("foreground", "stay until it is unmounted, and report damage", "f"),
			switchFlag("allow-other", "open the mount to all users, as far as modes and ACLs allow"),
			&cli.StringSliceFlag{Name: "options", Aliases: []string{"o"},
				Usage: "a `LIST` of squashfuse's options, such as uid=N, gid=N, subdir=PATH, timeout=SECONDS and noexec"},
			sizeFlag("cache-size", "keep at most `SIZE` of metadata and decoded blocks", "64m"),
			workersFlag(),
		}, treeFlags()...),
		Action: runMount,
	}
}

func runMount(c *cli.Context) error {
	if err := wantArgs(c, 2, 2); err != nil {
		return err
	}
	r := mount.Request{Image: c.Args().Get(0), Dir: c.Args().Get(1), Offset: sizeOf(c, "offset"), Foreground: c.Bool("foreground")}
	for _, list := range c.StringSlice("options") {
		if err := r.SetOptions(list); err != nil {
			return usageError{err}
		}
	}
	r.AllowOther = r.AllowOther || c.Bool("allow-other")
	r.CheckPermissions = r.CheckPermissions || r.AllowOther
	return serve(c, r)
}

// fuseCommand exits with 1 for a wrong option, as the C tools do.
func fuseCommand(name string) *cli.Command {
	return &cli.Command{
		Name:            name,
		Usage:           "mount an image with the options of " + name,
		ArgsUsage:       "[OPTIONS] IMAGE MOUNTPOINT",
		Description:     "A link to mkimg of this name does the same.\n\nExample:\n   mkimg " + name + " -o offset=4096 root.img mnt",
		SkipFlagParsing: true,
		Action: func(c *cli.Context) error {
			r, err := mount.ParseLibfuse(c.Args().Slice())
			switch {
			case c.NArg() == 0:
				_, _ = fmt.Fprintf(c.App.ErrWriter, mount.Usage, name) // nowhere else to say it
				return exitStatus(exitFailed)
			case err != nil:
				return fmt.Errorf("%s: %w; see %[1]s --help", name, err)
			case r.Help:
				_, err = fmt.Fprintf(c.App.Writer, mount.Usage, name)
				return err
			case r.Version:
				_, err = fmt.Fprintf(c.App.Writer, "%s (mkimg %s)\n", name, c.App.Version)
				return err
			}
			if r.Type == "" {
				r.Type = name
			}
			return serve(c, r)
		},
	}
}

// serve mounts an image, and stays until it is unmounted or has another process do so.
func serve(c *cli.Context, r mount.Request) error {
	if !r.Foreground && !r.Debug && !mount.IsBackground() {
		status, err := mount.InBackground(c.Context)
		if status != 0 {
			return exitStatus(status)
		}
		return err
	}
	m, err := startMount(c, r)
	if err != nil {
		r.AnnounceFailure()
		return err
	}
	ctx, stop := context.WithCancel(c.Context)
	defer stop()
	if err := r.Announce(); err != nil {
		stop()
		return errors.Join(err, m.Wait(ctx))
	}
	return m.Wait(ctx)
}

// startMount leaves the image open: requests may still be in hand when the process ends.
func startMount(c *cli.Context, r mount.Request) (*mount.Mount, error) {
	options := openOptions(c)
	r.Workers = cmp.Or(r.Workers, options.Workers)
	options.Offset, options.CacheBytes = r.Offset, limitMemory(cmp.Or(sizeOf(c, "cache-size"), lookup.DefaultCacheBytes), r.Workers)
	// In the background the server leaves the working directory.
	if store, err := filepath.Abs(options.Objects); err == nil && options.Objects != "" {
		options.Objects = store
	}
	img, err := mkimg.Open(r.Image, options)
	if err != nil {
		return nil, err
	}
	if absolute, err := filepath.Abs(r.Image); err == nil && r.Source == "" {
		r.Source = absolute
	}
	if r.Debug {
		r.Trace = c.App.ErrWriter
	}
	const mostReports = 100
	var reports atomic.Int64
	r.Damage = func(err error) {
		if reports.Add(1) <= mostReports {
			warn(c, r.Image+": "+err.Error())
		}
	}
	return mount.Start(img, r.Dir, r.Options)
}

// limitMemory holds the heap near a budget, and returns the caches' share of it. The rest is for what
// is decoded ahead, and for evicted blocks that the collector has yet to free.
func limitMemory(budget int64, workers int) (cacheBytes int64) {
	const runtimeBytes, perWorker = 12 << 20, 1 << 20
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget + runtimeBytes + int64(workers)*perWorker)
	}
	return max(budget/8*5, 1)
}
