//go:build !linux

package imagetest

import (
	"errors"
	"os"
	"testing"
)

// EnterNamespace does nothing here.
func EnterNamespace() {}

// RequireKernel is for tests that mount.
func RequireKernel(t testing.TB) { Missing(t, "Linux") }

// Tmpfs needs Linux.
func Tmpfs(t testing.TB, _ string) string {
	RequireKernel(t)
	return ""
}

func unmount(string) error                   { return errors.ErrUnsupported }
func isSquashFS(string) bool                 { return false }
func dropCache(*os.File) error               { return nil }
func lstat(string) (Entry, [2]uint64, error) { return Entry{}, [2]uint64{}, errors.ErrUnsupported }
func makeSpecial(string, *Entry) error       { return errors.ErrUnsupported }
func setMetadata(string, *Entry) error       { return errors.ErrUnsupported }

// CheckAllocation needs Linux.
func CheckAllocation(t testing.TB, _ string, _ Snapshot) { Missing(t, "Linux") }
