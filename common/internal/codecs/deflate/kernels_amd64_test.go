//go:build !purego

package deflate

import (
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// eachKernel runs test with the assembly, if the processor has what it needs, and with its twins.
func eachKernel(t *testing.T, test func(*testing.T)) {
	codectest.WithAndWithout(t, &useAssembly, test)
}
