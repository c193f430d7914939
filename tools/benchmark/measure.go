package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"iter"
	"os"
	"os/exec"
	"slices"
	"time"
)

// job is one run of a program.
type job struct {
	args    []string
	image   string                        // empty if it writes none
	stdin   func() (io.ReadCloser, error) // may be nil
	prepare func() error                  // may be nil; it is not timed
	// measure, if set, stands in for all that, where a run needs more than a program.
	measure func() (figures, error)
}

// figures are a job's seconds and MiB.
type figures struct {
	seconds, size, memory float64
	stdout                []byte
}

const mebibyte = 1 << 20

// rounds counts to the number of runs, or to a lower odd one once patience is at its end.
func (s *suite) rounds() iter.Seq[int] {
	return func(yield func(int) bool) {
		start := time.Now()
		for round := range s.runs {
			if round%2 == 1 && time.Since(start) >= s.patience || !yield(round) {
				return
			}
		}
	}
}

// interleave runs the jobs in turns, so that a change in the machine's speed meets them all. It
// returns the run of each that has the median time, with the highest memory of any.
func (s *suite) interleave(jobs ...job) ([]figures, error) {
	all := make([][]figures, len(jobs))
	for range s.rounds() {
		for i, j := range jobs {
			f, err := j.run()
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], f)
		}
	}
	medians := make([]figures, len(jobs))
	for i, runs := range all {
		slices.SortFunc(runs, func(a, b figures) int { return cmp.Compare(a.seconds, b.seconds) })
		medians[i] = runs[len(runs)/2]
		for _, f := range runs {
			medians[i].memory = max(medians[i].memory, f.memory)
		}
	}
	return medians, nil
}

func (j job) run() (f figures, err error) {
	if j.measure != nil {
		return j.measure()
	}
	if err := os.RemoveAll(j.image); err != nil {
		return f, err
	}
	if j.prepare != nil {
		if err := j.prepare(); err != nil {
			return f, err
		}
	}
	var stdout, stderr bytes.Buffer
	command := exec.Command(j.args[0], j.args[1:]...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if j.stdin != nil {
		stdin, err := j.stdin()
		if err != nil {
			return f, err
		}
		defer stdin.Close()
		command.Stdin = stdin
	}
	if err := forgetOwnPeak(); err != nil {
		return f, err
	}
	start := time.Now()
	if err := command.Run(); err != nil {
		return f, fmt.Errorf("%q: %w\n%s", j.args, err, &stderr)
	}
	f = figures{seconds: time.Since(start).Seconds(), memory: peakMemory(command.ProcessState), stdout: stdout.Bytes()}
	if j.image == "" {
		return f, nil
	}
	info, err := os.Stat(j.image)
	if err != nil {
		return f, err
	}
	f.size = float64(info.Size()) / mebibyte
	return f, nil
}
