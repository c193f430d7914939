package dropin

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// MostWorkers is the limit on the flags that set the number of threads.
const MostWorkers = 1024

// Env is what a command has besides its arguments.
type Env struct {
	Stdin  io.Reader
	Stdout io.Writer
	Stderr io.Writer // for the commands of pseudo files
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

	closers []io.Closer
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

// Summarize prints one line about the image, unless the job is quiet.
func (j *Job) Summarize(result *mkimg.Result) error {
	if j.Quiet {
		return nil
	}
	if result.Cache != nil {
		if err := j.Printf("%v\n", result.Cache); err != nil {
			return err
		}
	}
	return j.Printf("%s: %s, %s, %s, %s\n", display.Escape(j.Image), result.Format, result.Compression,
		display.Count(result.Inodes, "file", "files"), display.Size(result.ImageBytes))
}

// Printf writes to standard output.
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

// AllRoot gives every entry to 0:0.
func (j *Job) AllRoot() { j.UID, j.GID = new(uint32(0)), new(uint32(0)) }

// Now has whole seconds, as a superblock does.
func Now() *time.Time { return new(time.Unix(time.Now().Unix(), 0)) }

// Caller returns the ids of who runs the program, or root's on a system without users.
func Caller() (uid, gid uint32) { return uint32(max(os.Getuid(), 0)), uint32(max(os.Getgid(), 0)) }

// ShiftOwner adds to n's ids, as for a user namespace.
func ShiftOwner(t *tree.Tree, n *tree.Inode, uidOffset, gidOffset uint32) error {
	if n.UID > math.MaxUint32-uidOffset || n.GID > math.MaxUint32-gidOffset {
		return fmt.Errorf("%q: the offset takes its owner %d:%d past 32 bits", t.PathOf(n), n.UID, n.GID)
	}
	n.UID, n.GID = n.UID+uidOffset, n.GID+gidOffset
	return nil
}

// Scratch returns a temporary file that lasts until Close.
func (j *Job) Scratch() (*outfile.Scratch, error) {
	scratch, err := outfile.NewScratch(os.TempDir())
	if err == nil {
		j.CloseLater(scratch)
	}
	return scratch, err
}

// KeepPreamble passes on to the new image what lies before the earlier one, such as a boot loader.
func (j *Job) KeepPreamble() error {
	earlier, err := os.Open(j.Image)
	if err == nil {
		j.CloseLater(earlier)
		j.Options.Preamble = earlier
	}
	return err
}

// CloseLater keeps something that the build reads open until Close.
func (j *Job) CloseLater(c io.Closer) { j.closers = append(j.closers, c) }

// Close releases what CloseLater was given.
func (j *Job) Close() {
	for _, c := range j.closers {
		_ = c.Close() // none holds a result
	}
	j.closers = nil
}

// ValueOr returns the value of a flag, or usual if it was not given.
func ValueOr[T any](given *T, usual T) T {
	if given == nil {
		return usual
	}
	return *given
}
