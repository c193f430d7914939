package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

var plannedRows = []row{
	{format: "erofs", ours: "none"}, {format: "erofs", ours: "lz4"}, {format: "erofs", ours: "zstd:3"}, {format: "erofs", ours: "deflate:6"},
	{format: "erofs", ours: "lzma"}, {format: "squashfs", ours: "lz4"}, {format: "squashfs", ours: "zstd:15"},
}

// planTable holds mkimg plan against builds through a rate-limited writer.
func (s *suite) planTable() error {
	printHeader("format", "codec", "error in size", "in time at 100 MB/s", "200", "300", "build at 300, seconds", "plan's time over it")
	for _, r := range plannedRows {
		if !s.rows.MatchString(r.format + " " + r.ours) {
			continue
		}
		var (
			times string
			c     planCheck
		)
		for _, rate := range []float64{100e6, 200e6, 300e6} {
			var err error
			if c, err = s.checkPlan(r, rate); err != nil {
				return err
			}
			times += fmt.Sprintf(" %+.1f%% |", 100*(c.predicted/c.built-1))
		}
		fmt.Printf("| %s | %s | %+.1f%% |%s %.2f | %.2f |\n", r.format, r.ours, 100*c.sizeError, times, c.built, c.planning/c.built)
	}
	return nil
}

// planCheck is the median seconds of plans and builds that took turns.
type planCheck struct{ planning, predicted, built, sizeError float64 }

func (s *suite) checkPlan(r row, rate float64) (c planCheck, err error) {
	var planning, predicted, built []float64
	for range s.rounds() {
		prediction, seconds, err := s.predict(r, rate)
		if err != nil {
			return c, err
		}
		took, size, err := s.buildAtRate(r, rate)
		if err != nil {
			return c, err
		}
		planning, predicted, built = append(planning, seconds), append(predicted, prediction.AllCores), append(built, took.Seconds())
		c.sizeError = float64(prediction.ImageBytes)/float64(size) - 1
	}
	median := func(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }
	c.planning, c.predicted, c.built = median(planning), median(predicted), median(built)
	return c, nil
}

// prediction is what mkimg plan --json says of one codec.
type prediction struct {
	ImageBytes int64   `json:"image_bytes"`
	AllCores   float64 `json:"all_cores_seconds"`
}

func (s *suite) predict(r row, rate float64) (predicted prediction, seconds float64, err error) {
	f, err := job{args: []string{
		s.mkimg, "plan", "--json", "--format", r.format, "-z", r.ours, "--throughput", fmt.Sprintf("%.0fB/s", rate), s.tree,
	}}.run()
	if err != nil {
		return predicted, 0, err
	}
	var made struct{ Codecs []prediction }
	if err := json.Unmarshal(f.stdout, &made); err != nil {
		return predicted, 0, err
	}
	return made.Codecs[len(made.Codecs)-1], f.seconds, nil
}

func (s *suite) buildAtRate(r row, rate float64) (took time.Duration, size int64, err error) {
	file, err := os.Create(filepath.Join(s.folder, "limited"))
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	debug.FreeOSMemory() // a real build is a new process, which has to map its memory
	out, src, start := &limitedFile{File: file, rate: rate}, source.Directory(s.tree), time.Now()
	defer src.Close()
	result, err := mkimg.BuildTo(context.Background(), out, mkimg.Options{Format: mkimg.Format(r.format), Compression: r.ours}, src)
	if err != nil {
		return 0, 0, err
	}
	time.Sleep(time.Until(out.free))
	return time.Since(start), result.ImageBytes, nil
}

// limitedFile is a link with a small send buffer: time in which it is idle is lost.
type limitedFile struct {
	*os.File
	rate float64
	lock sync.Mutex
	free time.Time // when it has sent all that it was given
}

func (f *limitedFile) WriteAt(p []byte, offset int64) (int, error) {
	const sendBuffer = 4 << 20
	toSend := func(bytes int) time.Duration { return time.Duration(float64(bytes) / f.rate * float64(time.Second)) }
	f.lock.Lock()
	defer f.lock.Unlock()
	if now := time.Now(); f.free.Before(now) {
		f.free = now
	}
	f.free = f.free.Add(toSend(len(p)))
	time.Sleep(time.Until(f.free) - toSend(sendBuffer))
	return f.File.WriteAt(p, offset)
}
