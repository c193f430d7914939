//go:build !linux

package codectest

import "testing"

// Fenced returns ordinary memory where no fence can be made.
func Fenced(_ *testing.T, size int) []byte { return make([]byte, size) }
