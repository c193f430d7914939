//go:build !linux

package bench

import "context"

// evict leaves the host's cache alone, so a cold pass starts with only the library's caches empty.
func evict(string) error { return nil }

func inMemory(string) bool { return false }

func runInKernel(context.Context, []*subject, Options) (string, []Result, error) {
	return "", nil, errMountNeeds
}

func runThroughFUSE(context.Context, []*subject, Options) ([]Result, error) { return nil, ErrNoFUSE }
