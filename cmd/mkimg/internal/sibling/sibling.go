// Package sibling holds what the stand-ins for the builders' sibling tools have in common:
// unsquashfs, fsck.erofs, tar2sqfs and sqfs2tar, each in a package below this one. They read that
// tool's command line, and call what mkimg's own commands call.
//
// As in package dropin, a flag is honoured, or it cannot change the result, or it is refused by
// name. The tests in this package run both tools and compare what they make and print.
package sibling

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/lookup"
)

// ExitStatus ends a tool that has already said all there is to say.
type ExitStatus int

func (s ExitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// Open opens an image, which must have the tool's format: callers probe with these tools.
func Open(path string, format mkimg.Format, options mkimg.OpenOptions) (*lookup.Image, error) {
	img, err := mkimg.Open(path, options)
	if err != nil {
		return nil, err
	}
	if found := img.Format().Name; found != string(format) {
		return nil, errors.Join(fmt.Errorf("%s: its format is %s, not %s; mkimg's own commands read both", path, found, format), img.Close())
	}
	return img, nil
}

// IsRoot reports whether the tools would restore owners unasked.
func IsRoot() bool { return os.Geteuid() == 0 }

// Print writes a reply such as a help text.
func Print(env dropin.Env, text string) error {
	_, err := io.WriteString(env.Stdout, text)
	return err
}
