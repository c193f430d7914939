package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// cachedRows are the settings for which a rebuild is measured.
var cachedRows = []string{"erofs -z lzma:6 -b 128k", "squashfs -z xz", "squashfs -z zstd:15"}

// rebuildTable fills a cache from the tree, and then builds each changed tree with a copy of that cache.
func (s *suite) rebuildTable() error {
	chosen := slices.DeleteFunc(s.chosenRows(), func(r row) bool { return !slices.Contains(cachedRows, r.format+" "+r.ours) })
	clean := make(map[row]float64)
	printHeader("format", "mkimg's flags", "clean build, seconds", "filling an empty cache", "ratio")
	for _, r := range chosen {
		defer os.RemoveAll(s.filledCache(r))
		fill := s.ourJob(r, s.tree, "--cache", s.filledCache(r))
		fill.prepare = func() error { return os.RemoveAll(s.filledCache(r)) }
		f, err := s.interleave(s.ourJob(r, s.tree), fill)
		if err != nil {
			return err
		}
		clean[r] = f[0].seconds
		fmt.Printf("| %s | `%s` | %.2f | %.2f | **%.3f** |\n", r.format, r.ours, f[0].seconds, f[1].seconds, f[1].seconds/f[0].seconds)
	}
	fmt.Println()
	printHeader("change", "format", "mkimg's flags", "rebuild, seconds", "over a clean build", "over the C tool's", "hits", "misses", "memory MiB")
	return s.eachChange(func(name, tree string) error {
		for _, r := range chosen {
			if err := s.printRebuild(name, tree, r, clean[r]); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *suite) filledCache(r row) string {
	return filepath.Join(s.folder, fmt.Sprint("cache", slices.Index(rows, r)))
}

func (s *suite) printRebuild(change, tree string, r row, clean float64) error {
	cache := filepath.Join(s.folder, "cache")
	defer os.RemoveAll(cache)
	rebuild := s.ourJob(r, tree, "--cache", cache)
	rebuild.prepare = func() error { // or each run would find the last one's units
		if err := os.RemoveAll(cache); err != nil {
			return err
		}
		return runCommand("cp", "--archive", "--link", s.filledCache(r), cache)
	}
	f, err := s.interleave(rebuild)
	if err != nil {
		return err
	}
	var summary struct{ Cache struct{ Hits, Misses int } }
	if err := json.Unmarshal(f[0].stdout, &summary); err != nil {
		return err
	}
	theirs, err := s.theirBuildSeconds(r)
	if err != nil {
		return err
	}
	fmt.Printf("| %s | %s | `%s` | %.2f | **%.3f** | %.3f | %d | %d | %.0f |\n", change, r.format, r.ours,
		f[0].seconds, f[0].seconds/clean, f[0].seconds/theirs, summary.Cache.Hits, summary.Cache.Misses, f[0].memory)
	return nil
}

// theirBuildSeconds is also the time of the C tool's rebuild, since it has no cache. It is measured once in a run.
func (s *suite) theirBuildSeconds(r row) (float64, error) {
	if _, known := s.theirSeconds[r]; !known {
		f, err := s.interleave(s.theirJob(r))
		if err != nil {
			return 0, err
		}
		s.theirSeconds[r] = f[0].seconds
	}
	return s.theirSeconds[r], nil
}
