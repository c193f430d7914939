package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
)

// Workload is a pattern of access.
type Workload string

// The workloads.
const (
	Walk    Workload = "walk"   // readdir, and for each entry stat and getxattr of walkXattrs
	Lookups Workload = "lookup" // stat of random paths
	Reads   Workload = "read"   // open and read of 4 KiB at random places in the data
)

// Workloads lists them all.
var Workloads = []Workload{Walk, Lookups, Reads}

// The defaults and limits of Options.
const (
	DefaultRuns    = 5
	DefaultSamples = 1000
	MaxRuns        = 10_000
	MaxSamples     = 10_000_000
)

// Options say what to measure. The zero value measures every workload in the library.
type Options struct {
	Workloads []Workload
	Runs      int
	// Samples is the number of random lookups and reads. It also ends a walk without caches, which
	// may decode several blocks for each entry.
	Samples int
	// Seed picks the samples. Images of one tree get the same ones.
	Seed uint64
	// Mount measures through the kernel.
	Mount bool
	// FUSEServer, if set, is the command "mkimg mount", through which it then measures too.
	FUSEServer []string
	// FilterExperiment rebuilds each image as EROFS with shared xattrs, with and without the name
	// filter, and walks both through the kernel, with and without ACLs.
	FilterExperiment bool
	// Open says where the images start, and their limits. Run chooses the caches and the filter.
	Open mkimg.OpenOptions
	// MaxBytes bounds the xattrs of an image, as expansion.NewBudget takes it.
	MaxBytes int64
	// Progress, if set, is told before each run of a trial how many are done.
	Progress func(done, total int)
}

// Report is the outcome of Run.
type Report struct {
	Runs int `json:"runs"`
	// Kernel is the release that was measured through, if any.
	Kernel  string   `json:"kernel,omitempty"`
	Images  []Image  `json:"images"`
	Results []Result `json:"results"`
	// FUSE holds the results through mkimg mount.
	FUSE []Result `json:"fuse_results,omitempty"`
}

// Image describes one of the images measured.
type Image struct {
	Path    string `json:"path"`
	Format  string `json:"format"`
	Entries int64  `json:"entries"` // the root included
	// InMemory tells that the file is on tmpfs, from where it cannot be dropped.
	InMemory bool `json:"in_memory"`
	// XattrNames is the number of different ones.
	XattrNames int      `json:"xattr_names"`
	Filters    []Scheme `json:"filters"`
}

// Conditions tell the trials of one image and workload apart. Those that do not apply are nil.
type Conditions struct {
	Filter *bool `json:"filter,omitempty"`
	Caches *bool `json:"caches,omitempty"`
	ACL    *bool `json:"acl,omitempty"`
}

// Result is one trial.
type Result struct {
	Image    string   `json:"image"`
	Workload Workload `json:"workload"`
	Conditions
	// Operations is the number of entries, lookups or reads in one pass.
	Operations int64  `json:"operations"`
	Cold       Timing `json:"cold"`
	Warm       Timing `json:"warm"`
}

// Timing sums up the runs of one pass.
type Timing struct {
	Median time.Duration `json:"median_ns"`
	Min    time.Duration `json:"min_ns"`
	Max    time.Duration `json:"max_ns"`
	// Spread is the distance between the quartiles, as a share of the median.
	Spread float64 `json:"spread"`
	Cost
}

// Cost is what the last run of a pass did.
type Cost struct {
	XattrsFound int64 `json:"xattrs_found"`
	// Counters are the library's.
	Counters *lookup.Counters `json:"counters,omitempty"`
	// Device is what the kernel asked of the loop device, if it tells.
	Device *DeviceCounters `json:"device,omitempty"`
}

// DeviceCounters count requests to a block device.
type DeviceCounters struct {
	Reads     int64 `json:"reads"`
	BytesRead int64 `json:"bytes_read"`
}

// pass is one go through a workload.
type pass struct {
	elapsed    time.Duration
	operations int64
	Cost
}

// trial's run returns a cold pass and then a warm one.
type trial struct {
	Result
	run func(context.Context) ([2]pass, error)
}

// Run measures images. With ErrNoFUSE, the report still has all the rest.
func Run(ctx context.Context, paths []string, options Options) (*Report, error) {
	options.Runs, options.Samples = cmp.Or(options.Runs, DefaultRuns), cmp.Or(options.Samples, DefaultSamples)
	if len(options.Workloads) == 0 {
		options.Workloads = Workloads
	}
	report := &Report{Runs: options.Runs}
	var subjects []*subject
	for _, path := range paths {
		s, err := study(ctx, path, options)
		if err != nil {
			return nil, err
		}
		subjects, report.Images = append(subjects, s), append(report.Images, s.Image)
	}
	var err error
	if options.Mount || options.FilterExperiment {
		report.Kernel, report.Results, err = runInKernel(ctx, subjects, options)
	} else {
		report.Results, err = interleave(ctx, libraryTrials(subjects, options), options)
	}
	if err != nil {
		return nil, err
	}
	if options.FUSEServer != nil {
		report.FUSE, err = runThroughFUSE(ctx, subjects, options)
	}
	return report, err
}

func interleave(ctx context.Context, trials []trial, options Options) ([]Result, error) {
	times := make([][2][]time.Duration, len(trials))
	for run := range options.Runs {
		for turn := range trials {
			if options.Progress != nil {
				options.Progress(run*len(trials)+turn, options.Runs*len(trials))
			}
			// No trial always comes after the same one.
			i := turn
			if run%2 == 1 {
				i = len(trials) - 1 - turn
			}
			t := &trials[i]
			runtime.GC()
			passes, err := t.run(ctx)
			if err = cmp.Or(context.Cause(ctx), err); err != nil {
				return nil, fmt.Errorf("%s: %s: %w", t.Image, t.Workload, err)
			}
			t.Operations, t.Cold.Cost, t.Warm.Cost = passes[0].operations, passes[0].Cost, passes[1].Cost
			for state, p := range passes {
				times[i][state] = append(times[i][state], p.elapsed)
			}
		}
	}
	results := make([]Result, len(trials))
	for i, t := range trials {
		t.Cold.summarize(times[i][0])
		t.Warm.summarize(times[i][1])
		results[i] = t.Result
	}
	return results, nil
}

func (t *Timing) summarize(times []time.Duration) {
	slices.Sort(times)
	quartile := func(q int) time.Duration {
		at := q * (len(times) - 1)
		below, above := times[at/4], times[(at+3)/4]
		return below + (above-below)*time.Duration(at%4)/4
	}
	t.Min, t.Median, t.Max = quartile(0), quartile(2), quartile(4)
	t.Spread = float64(quartile(3)-quartile(1)) / float64(max(t.Median, 1))
}

// errMountNeeds starts every refusal to measure through the kernel.
var errMountNeeds = errors.New("measuring through the kernel needs Linux, root (CAP_SYS_ADMIN) and loop devices")

// ErrNoFUSE tells that mkimg mount does not work here.
var ErrNoFUSE = errors.New("cannot measure through FUSE")
