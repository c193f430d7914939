//go:build !amd64 || purego

package lzma

import "testing"

func eachKernel(t *testing.T, test func(*testing.T)) { test(t) }
