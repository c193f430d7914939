package main

import (
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strconv"
)

// coresTable takes the serial share from the serial run: all its time outside the stages that
// workers would have done. The projections are Amdahl's law for that share.
func (s *suite) coresTable() error {
	counts := []int{1}
	for n := 2; n/2 < runtime.NumCPU(); n *= 2 {
		counts = append(counts, min(n, runtime.NumCPU()))
	}
	columns := []string{"format", "flags", "serial, seconds"}
	for _, n := range counts {
		columns = append(columns, fmt.Sprint("-j ", n))
	}
	printHeader(append(columns, "speed-up over -j 1", "serial share", "projected, 16 cores", "projected, 64")...)
	for _, r := range s.chosenRows() {
		for _, r.ours = range []string{r.ours, r.ours + " --no-fragments"} {
			if err := s.coresRow(r, counts); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *suite) coresRow(r row, counts []int) error {
	jobs := []job{s.ourJob(r, s.tree, "--serial")}
	for _, n := range counts {
		jobs = append(jobs, s.ourJob(r, s.tree, "-j", strconv.Itoa(n)))
	}
	f, err := s.interleave(jobs...)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(f, func(x figures) bool { return x.size != f[0].size }) {
		return fmt.Errorf("%s %s: the size depends on the workers", r.format, r.ours)
	}
	var serial struct {
		WorkerSeconds float64 `json:"worker_seconds"`
	}
	if err := json.Unmarshal(f[0].stdout, &serial); err != nil {
		return err
	}
	share := 1 - serial.WorkerSeconds/f[0].seconds
	fmt.Printf("| %s | `%s` |", r.format, r.ours)
	for _, run := range f {
		fmt.Printf(" %.2f |", run.seconds)
	}
	// This errs both ways: the serial stages overlap, but a file system may take one write at a time.
	projected := func(cores float64) float64 { return 1 / (share + (1-share)/cores) }
	fmt.Printf(" **%.2f** | %.1f%% | %.1f× | %.1f× |\n", f[1].seconds/f[len(f)-1].seconds, 100*share, projected(16), projected(64))
	return nil
}
