//go:build !linux

package mount

import (
	"context"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
)

var errNeedsLinux = fmt.Errorf("%w: mounting needs Linux; ls, cat and extract work everywhere", errors.ErrUnsupported)

// A Mount is an image that is being served.
type Mount struct{}

// Start fails outside Linux.
func Start(*lookup.Image, string, Options) (*Mount, error) { return nil, errNeedsLinux }

// Wait fails outside Linux.
func (*Mount) Wait(context.Context) error { return errNeedsLinux }

// InBackground fails outside Linux.
func InBackground(context.Context) (status int, err error) { return 0, errNeedsLinux }

// IsBackground is false outside Linux.
func IsBackground() bool { return false }

// Detach fails outside Linux.
func Detach() error { return errNeedsLinux }
