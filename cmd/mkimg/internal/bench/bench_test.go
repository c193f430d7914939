package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const (
	files   = 60
	entries = files + 4 // with the root, two directories and a symlink
	// found counts a label on each file, and one capability.
	found = files + 1
)

// images builds one tree in both formats.
func images(t *testing.T, more ...source.Entry) (paths []string) {
	tree := append(more, source.Entry{Path: "/a/link", Mode: fs.ModeSymlink, Target: "/nowhere"})
	for i := range files {
		entry := source.Entry{
			Path: fmt.Sprint("/a/b/", i), Data: []byte(strings.Repeat(fmt.Sprint(i), 200*i)),
			Xattrs: map[string]string{xattr.SELinux: strings.Repeat("l", 1+5*i)},
		}
		if i == 0 {
			entry.Xattrs[xattr.Capability] = "\x01\x00\x00\x02\x00\x20" + strings.Repeat("\x00", 14)
		}
		tree = append(tree, entry)
	}
	for _, name := range []string{"image.erofs", "image.squashfs"} {
		path := filepath.Join(t.TempDir(), name)
		_, err := mkimg.Build(t.Context(), path, mkimg.Options{Compression: "lz4"}, source.Entries(tree...))
		must(t, err)
		paths = append(paths, path)
	}
	return paths
}

func TestTheLibraryIsMeasuredUnderEachCondition(t *testing.T) {
	const samples = 20
	var progress []int
	report, err := Run(t.Context(), images(t), Options{Runs: 2, Samples: samples, Progress: func(done, _ int) { progress = append(progress, done) }})
	must(t, err)
	if len(report.Results) != 2*(4+2+2) || len(progress) != 2*len(report.Results) || !slices.IsSorted(progress) {
		t.Fatalf("%d results in %d steps", len(report.Results), len(progress))
	}
	for _, r := range report.Results {
		name, cold, warm := fmt.Sprint(r.Workload, r.conditionCells()), r.Cold.Counters, r.Warm.Counters
		operations := int64(samples)
		if r.Workload == Walk && *r.Caches {
			operations = entries
		}
		if r.Operations != operations || cold.BytesRead == 0 {
			t.Errorf("%s: %d operations read %d bytes", name, r.Operations, cold.BytesRead)
		}
		if hits := warm.InodeCache.Hits; (hits > 0) != *r.Caches || r.Workload != Reads && (warm.BytesRead == 0) != *r.Caches {
			t.Errorf("%s: the warm pass had %d hits and read %d bytes", name, hits, warm.BytesRead)
		}
		if r.Workload != Walk {
			continue
		}
		x := warm.Xattrs
		if answers := x.NoXattrs + x.RuledOut + x.Found + x.FalsePositives + x.Unfiltered; answers != 4*operations ||
			(x.RuledOut > 0) != *r.Filter || (x.Unfiltered > 0) == *r.Filter || *r.Caches && r.Warm.XattrsFound != found {
			t.Errorf("%s: %+v", name, x)
		}
	}
}

func TestImagesOfOneTreeGetTheSameSamples(t *testing.T) {
	paths := images(t, source.Entry{Path: "/large", Data: make([]byte, 8<<20)})
	draw := func(path string, seed uint64) *subject {
		s, err := study(t.Context(), path, Options{Samples: 500, Seed: seed})
		must(t, err)
		return s
	}
	first, second, other := draw(paths[0], 1), draw(paths[1], 1), draw(paths[0], 2)
	if !slices.Equal(first.paths, second.paths) || !slices.Equal(first.reads, second.reads) || slices.Equal(first.reads, other.reads) {
		t.Error("the samples do not follow the tree and the seed alone")
	}
	inLarge := len(slices.DeleteFunc(first.reads, func(r read) bool { return r.path != "./large" || r.offset >= 8<<20 }))
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(first.paths)))); inLarge < 425 || inLarge > 485 || distinct < entries-3 {
		t.Errorf("%d of 500 reads are in 91%% of the data, and %d paths were drawn", inLarge, distinct)
	}
}

func TestAnImageWithoutDataHasNoReads(t *testing.T) {
	path := filepath.Join(t.TempDir(), "<\x1b[31m>")
	_, err := mkimg.Build(t.Context(), path, mkimg.Options{}, source.Entries())
	must(t, err)
	report, err := Run(t.Context(), []string{path}, Options{Runs: 1, Samples: 2})
	must(t, err)
	if text := report.String(); strings.Contains(text, titles[Reads]) || !strings.Contains(text, titles[Lookups]) || strings.Contains(text, "\x1b") {
		t.Error(text)
	}
}

func TestRunsAreSummedUp(t *testing.T) {
	for _, row := range []struct {
		times []time.Duration
		want  Timing
	}{
		{[]time.Duration{7}, Timing{Median: 7, Min: 7, Max: 7}},
		{[]time.Duration{300, 100}, Timing{Median: 200, Min: 100, Max: 300, Spread: 0.5}},
		{[]time.Duration{9000, 90, 100, 110, 80}, Timing{Median: 100, Min: 80, Max: 9000, Spread: 0.2}},
	} {
		var got Timing
		if got.summarize(row.times); got != row.want {
			t.Errorf("%v: %+v, want %+v", row.times, got, row.want)
		}
	}
}

func TestTrialsTakeTurns(t *testing.T) {
	var order string
	var trials []trial
	for _, name := range []string{"a", "b", "c"} {
		trials = append(trials, trial{run: func(context.Context) (passes [2]pass, err error) {
			order += name
			return passes, nil
		}})
	}
	if _, err := interleave(t.Context(), trials, Options{Runs: 3}); err != nil || order != "abccbaabc" {
		t.Error(order, err)
	}
}

func TestTheKernelIsMeasuredColdAndWarm(t *testing.T) {
	imagetest.RequireKernel(t)
	paths, scratch := images(t), t.TempDir()
	t.Setenv("TMPDIR", scratch)
	t.Chdir(filepath.Dir(paths[0]))
	paths[0] = filepath.Base(paths[0])
	visible := func() bool {
		mounts, err := os.ReadFile("/proc/self/mountinfo")
		return err != nil || strings.Contains(string(mounts), scratch)
	}
	for _, row := range []struct {
		options Options
		results int
	}{{Options{Mount: true}, 2 * 3}, {Options{FilterExperiment: true}, 2 * 4}} {
		row.options.Runs, row.options.Samples = 2, 10
		report, err := Run(t.Context(), paths, row.options)
		must(t, err)
		if len(report.Results) != row.results || report.Kernel == "" {
			t.Fatalf("%d results through %q", len(report.Results), report.Kernel)
		}
		for _, r := range report.Results {
			// The second run is the one reported, so what the first cached was dropped.
			if r.Workload == Reads && r.Cold.Device.BytesRead <= r.Warm.Device.BytesRead ||
				r.Workload == Walk && (r.Operations != entries || r.Cold.XattrsFound != found || r.Cold.Device.BytesRead == 0) {
				t.Errorf("%s %v: %+v, device %+v", r.Workload, r.conditionCells(), r.Cold, r.Cold.Device)
			}
		}
		left, _ := os.ReadDir(scratch)
		if _, err := os.Stat(paths[0]); visible() || len(left) > 0 || err != nil {
			t.Errorf("a mount or %v is left, or the working directory changed: %v", left, err)
		}
	}
}

func TestAnInterruptLeavesNothingBehind(t *testing.T) {
	imagetest.RequireKernel(t)
	paths, scratch := images(t), t.TempDir()
	t.Setenv("TMPDIR", scratch)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Run(ctx, paths, Options{Mount: true, Progress: func(int, int) { cancel() }})
	if left, _ := os.ReadDir(scratch); !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("%v, and %v is left", err, left)
	}
}

func TestAnImageAtAnOffsetIsMounted(t *testing.T) {
	imagetest.RequireKernel(t)
	path := images(t)[1]
	image, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, append(make([]byte, 8192), image...), 0o600))
	report, err := Run(t.Context(), []string{path}, Options{Mount: true, Runs: 1, Workloads: []Workload{Walk}, Open: mkimg.OpenOptions{Offset: 8192}})
	must(t, err)
	if got := report.Results[0].Operations; got != entries {
		t.Errorf("%d entries", got)
	}
}

func TestDurations(t *testing.T) {
	var got []string
	for _, d := range []time.Duration{0, 999, 1234, 56_780, 123_456_789, 90 * time.Second} {
		got = append(got, duration(d))
	}
	if want := []string{"0 ns", "999 ns", "1.23 µs", "56.8 µs", "123 ms", "90.0 s"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}
