package dropin

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
)

// Env is what a command has besides its arguments.
type Env struct {
	Stdin  io.Reader
	Stdout io.Writer
	Warn   func(message string)
	// Epoch is the value of SOURCE_DATE_EPOCH, or "".
	Epoch   string
	Version string // mkimg's
}

// job is what both tools' command lines come to.
type job struct {
	env      Env
	image    string
	options  mkimg.Options
	quiet    bool
	uid, gid *uint32 // for every entry
	reply    string  // to print instead of building
}

// run builds the image and closes the sources.
func (j *job) run(ctx context.Context, sources ...source.Source) (*mkimg.Result, error) {
	defer func() {
		for _, s := range sources {
			_ = s.Close() // nothing was written to it
		}
	}()
	result, err := mkimg.Build(ctx, j.image, j.options, sources...)
	if err != nil {
		return nil, err
	}
	for _, warning := range result.Warnings {
		j.env.Warn(warning.String())
	}
	return result, nil
}

func (j *job) summarize(result *mkimg.Result) error {
	if j.quiet {
		return nil
	}
	return j.printf("%s: %s, %s, %d files, %s\n", display.Escape(j.image), result.Format, result.Compression,
		result.Inodes, display.Size(result.ImageBytes))
}

func (j *job) printf(format string, args ...any) error {
	_, err := fmt.Fprintf(j.env.Stdout, format, args...)
	return err
}

// epoch returns SOURCE_DATE_EPOCH, or nil.
func (j *job) epoch() (*time.Time, error) {
	if j.env.Epoch == "" {
		return nil, nil
	}
	moment, err := parseSeconds(j.env.Epoch)
	if err != nil {
		return nil, fmt.Errorf("SOURCE_DATE_EPOCH: %w", err)
	}
	return moment, nil
}

// settleOwner takes the spelling of the two flags that set uid and gid.
func (j *job) settleOwner(uidFlag, gidFlag string) error {
	switch {
	case j.uid != nil && j.gid != nil:
		j.options.Owner = &mkimg.Owner{UID: *j.uid, GID: *j.gid}
	case j.uid != nil || j.gid != nil:
		return fmt.Errorf("%s and %s are supported only together", uidFlag, gidFlag)
	}
	return nil
}

func (j *job) allRoot() { j.uid, j.gid = new(uint32(0)), new(uint32(0)) }

// now has whole seconds, as a superblock does.
func now() *time.Time { return new(time.Unix(time.Now().Unix(), 0)) }

// ownID turns the -1 of a system without users into root.
func ownID(id int) *uint32 { return new(uint32(max(id, 0))) }

func isDirectory(path string) (bool, error) {
	info, err := os.Stat(path)
	return err == nil && info.IsDir(), err
}

func parseInt(text string, least, most int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%q is not a number from %d to %d", text, least, most)
	}
	return n, nil
}

func parseSize(text string) (int, error) {
	size, err := display.ParseSize(text)
	if err == nil && (size <= 0 || size > math.MaxInt32) {
		err = fmt.Errorf("%s is out of range", text)
	}
	return int(size), err
}

func parseSeconds(text string) (*time.Time, error) {
	seconds, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return nil, fmt.Errorf("%q is not a number of seconds since 1970", text)
	}
	return new(time.Unix(int64(seconds), 0)), nil
}

func parseID(text string) (*uint32, error) {
	if text == "root" {
		text = "0"
	}
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return nil, fmt.Errorf("%q is not a numeric id; the host's accounts are never read", text)
	}
	return new(uint32(id)), nil
}
