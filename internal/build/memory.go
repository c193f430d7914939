package build

import (
	"fmt"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/internal/base/display"
)

// programMemory is what a build takes beside the pipeline: code, stacks, and the tree of a root
// file system.
const programMemory = 20 << 20

// CheckMemory refuses a bound under which not even one worker can run. 0 is no bound.
func CheckMemory(bound int64, policy pipeline.Policy) error {
	if least := programMemory + policy.LeastMemory(); bound != 0 && bound < least {
		const mebibyte = 1 << 20
		return fmt.Errorf("a memory bound of %s is too small: with this codec and block size, one worker needs %dm",
			display.Size(bound), (least+mebibyte-1)/mebibyte)
	}
	return nil
}

// DefaultMemory is half of what the process may take, since a large tree and the page cache need
// room too.
func DefaultMemory() int64 { return AvailableMemory() / 2 }

// pipelineMemory returns the pipeline's share of a bound. Unlike the caller's, the default bound
// gives way if one worker needs more.
func pipelineMemory(bound int64, policy *pipeline.Policy) int64 {
	if bound == 0 {
		bound = DefaultMemory()
	}
	if bound == 0 {
		return 0
	}
	return max(bound-programMemory, policy.LeastMemory())
}

// AvailableMemory is the cgroup's limit or the machine's memory, whichever is less. It is 0 if the
// system tells neither.
func AvailableMemory() (least int64) {
	for _, read := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		const absurd = 1 << 62
		if limit, err := read(); err == nil && limit > 0 && limit < absurd && (least == 0 || int64(limit) < least) {
			least = int64(limit)
		}
	}
	return least
}
