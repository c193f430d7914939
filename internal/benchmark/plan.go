package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/plan"
)

var plannedRows = []row{
	{format: "erofs", ours: "none"}, {format: "erofs", ours: "lz4"}, {format: "erofs", ours: "zstd:3"}, {format: "erofs", ours: "deflate:6"},
	{format: "erofs", ours: "lzma"}, {format: "squashfs", ours: "lz4"}, {format: "squashfs", ours: "zstd:15"},
}

// planTable holds mkimg plan against builds through a rate-limited writer.
func (s *suite) planTable() error {
	rates := []float64{100e6, 200e6, 300e6}
	printHeader("format", "codec", "error in size", "in time at 100 MB/s", "200", "300", "plan's time over the build's")
	for _, r := range plannedRows {
		if !s.rows.MatchString(r.format + " " + r.ours) {
			continue
		}
		var times string
		var sizeError, share float64
		var built time.Duration
		var size int64
		for _, rate := range rates {
			predicted, planning, err := s.predict(r, rate)
			if err != nil {
				return err
			}
			// A build that is far slower than the writer takes as long at any rate.
			if built == 0 || built.Seconds() < 5*float64(size)/rates[0] {
				if built, size, err = s.buildAtRate(r, rate); err != nil {
					return err
				}
			}
			times += fmt.Sprintf(" %+.1f%% |", 100*(predicted.AllCores/built.Seconds()-1))
			sizeError, share = float64(predicted.ImageBytes)/float64(size)-1, planning/built.Seconds()
		}
		fmt.Printf("| %s | %s | %+.1f%% |%s %.2f |\n", r.format, r.ours, 100*sizeError, times, share)
	}
	return nil
}

func (s *suite) predict(r row, rate float64) (predicted plan.Prediction, seconds float64, err error) {
	f, err := s.interleave(job{args: []string{
		s.mkimg, "plan", "--json", "--format", r.format, "-z", r.ours, "--throughput", fmt.Sprintf("%.0fB/s", rate), s.tree,
	}})
	if err != nil {
		return predicted, 0, err
	}
	var made plan.Plan
	if err := json.Unmarshal(f[0].stdout, &made); err != nil {
		return predicted, 0, err
	}
	return made.Codecs[len(made.Codecs)-1], f[0].seconds, nil
}

func (s *suite) buildAtRate(r row, rate float64) (median time.Duration, size int64, err error) {
	var times []time.Duration
	for range s.runs {
		file, err := os.Create(filepath.Join(s.folder, "limited"))
		if err != nil {
			return 0, 0, err
		}
		out, src, start := &limitedFile{File: file, rate: rate}, source.Directory(s.tree), time.Now()
		result, err := mkimg.BuildTo(context.Background(), out, mkimg.Options{Format: mkimg.Format(r.format), Compression: r.ours}, src)
		time.Sleep(time.Until(out.free))
		times = append(times, time.Since(start))
		_, _ = src.Close(), file.Close() // the image is not used
		if err != nil {
			return 0, 0, err
		}
		size = result.ImageBytes
	}
	slices.Sort(times)
	return times[len(times)/2], size, nil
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
