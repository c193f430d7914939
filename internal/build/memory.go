package build

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/descriptors"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/objectstore"
)

// programMemory is what a build takes beside the pipeline: code, stacks, and the tree of a root
// file system.
const programMemory = 20 << 20

// CheckMemory refuses a bound under which not even one worker can run. 0 is no bound.
func CheckMemory(bound int64, policy pipeline.Policy) error {
	return checkBound(bound, policy.LeastMemory(), "with this codec and block size")
}

// CheckComposefsMemory is CheckMemory for a build that fills an object store.
func CheckComposefsMemory(bound int64) error {
	return checkBound(bound, objectstore.WorkerMemory, "for composefs")
}

func checkBound(bound, worker int64, when string) error {
	if least := programMemory + worker; bound != 0 && bound < least {
		const mebibyte = 1 << 20
		return fmt.Errorf("a memory bound of %s is too small: %s, one worker needs %dm",
			display.Size(bound), when, (least+mebibyte-1)/mebibyte)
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

// objectWorkers is as many of jobs as the memory and the descriptors allow. Each has two files open.
func objectWorkers(jobs int, bound int64) int {
	workers := min(cmp.Or(jobs, runtime.GOMAXPROCS(0)), descriptors.Share())
	if bound = cmp.Or(bound, DefaultMemory()); bound != 0 {
		workers = int(min(int64(workers), (bound-programMemory)/objectstore.WorkerMemory))
	}
	return max(workers, 1)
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

// BoundSources keeps the decoders of compressed sources, which each hold a window and read ahead, to
// a small share of a bound. Two always run, as a pipeline of their own.
func BoundSources(o *source.LoadOptions, bound int64) {
	const boundPerJob, share = 128 << 20, 4
	bound = cmp.Or(bound, DefaultMemory())
	if bound != 0 {
		o.Jobs = int(min(int64(cmp.Or(o.Jobs, runtime.GOMAXPROCS(0))), max(bound/boundPerJob, 2)))
		o.Memory = bound / share
	}
}
