package dropin

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
)

// MostWorkers is the limit on the flags that set the number of threads.
const MostWorkers = 1024

// Env is what a command has besides its arguments.
type Env struct {
	Stdin  io.Reader
	Stdout io.Writer
	Warn   func(message string)
	// Epoch is the value of SOURCE_DATE_EPOCH, or "".
	Epoch   string
	Version string // mkimg's
	Cache   mkimg.CacheOptions
}

// Job is what the command line of any builder comes to.
type Job struct {
	Env      Env
	Image    string
	Options  mkimg.Options
	Quiet    bool
	UID, GID *uint32 // for every entry
	Reply    string  // to print instead of building
}

// Build builds the image and closes the sources.
func (j *Job) Build(ctx context.Context, sources ...source.Source) (*mkimg.Result, error) {
	defer func() {
		for _, s := range sources {
			_ = s.Close() // nothing was written to it
		}
	}()
	j.Options.Cache = j.Env.Cache
	result, err := mkimg.Build(ctx, j.Image, j.Options, sources...)
	if err != nil {
		return nil, err
	}
	for _, warning := range result.Warnings {
		j.Env.Warn(warning.String())
	}
	return result, nil
}

func (j *Job) Summarize(result *mkimg.Result) error {
	if j.Quiet {
		return nil
	}
	if result.Cache != nil {
		if err := j.Printf("%v\n", result.Cache); err != nil {
			return err
		}
	}
	return j.Printf("%s: %s, %s, %d files, %s\n", display.Escape(j.Image), result.Format, result.Compression,
		result.Inodes, display.Size(result.ImageBytes))
}

func (j *Job) Printf(format string, args ...any) error {
	_, err := fmt.Fprintf(j.Env.Stdout, format, args...)
	return err
}

// Epoch returns SOURCE_DATE_EPOCH, or nil.
func (j *Job) Epoch() (*time.Time, error) {
	if j.Env.Epoch == "" {
		return nil, nil
	}
	moment, err := cflag.ParseSeconds(j.Env.Epoch)
	if err != nil {
		return nil, fmt.Errorf("SOURCE_DATE_EPOCH: %w", err)
	}
	return moment, nil
}

// SettleOwner takes the spelling of the two flags that set uid and gid.
func (j *Job) SettleOwner(uidFlag, gidFlag string) error {
	switch {
	case j.UID != nil && j.GID != nil:
		j.Options.Owner = &mkimg.Owner{UID: *j.UID, GID: *j.GID}
	case j.UID != nil || j.GID != nil:
		return fmt.Errorf("%s and %s are supported only together", uidFlag, gidFlag)
	}
	return nil
}

func (j *Job) AllRoot() { j.UID, j.GID = new(uint32(0)), new(uint32(0)) }

// Now has whole seconds, as a superblock does.
func Now() *time.Time { return new(time.Unix(time.Now().Unix(), 0)) }
