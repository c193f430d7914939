package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A readRow is an image of the tree, which mkimg and a C tool both read.
type readRow struct{ format, flags string }

func (s *suite) eachImage(rows []readRow, use func(r readRow, image string) error) error {
	for _, r := range rows {
		if !s.rows.MatchString(r.format + " " + r.flags) {
			continue
		}
		image := filepath.Join(s.folder, "image."+r.format)
		build := job{args: slices.Concat([]string{s.mkimg, "build", "-q", "-o", image, s.tree}, strings.Fields(r.flags))}
		if _, err := build.run(); err != nil {
			return err
		}
		if err := errors.Join(use(r, image), os.Remove(image)); err != nil {
			return err
		}
	}
	return nil
}

// extractTable unpacks into the benchmark's folder. Removing the last result is not timed.
func (s *suite) extractTable() error {
	printHeader("format", "flags", "mkimg extract, seconds", "C tool", "its seconds", "ratio")
	out := filepath.Join(s.folder, "extracted")
	rows := []readRow{{"erofs", "-z lz4"}, {"erofs", "-z zstd:3"}, {"squashfs", "-z gzip:1"}, {"squashfs", "-z zstd:3"}}
	return s.eachImage(rows, func(r readRow, image string) error {
		theirs := []string{"unsquashfs", "-quiet", "-no-progress", "-dest", out, image}
		if r.format == "erofs" {
			theirs = []string{"fsck.erofs", "--extract=" + out, image}
		}
		f, err := s.interleave(job{args: []string{s.mkimg, "extract", image, out}, image: out}, job{args: theirs, image: out})
		if err != nil {
			return err
		}
		fmt.Printf("| %s | `%s` | %.2f | %s | %.2f | **%.2f** |\n", r.format, r.flags, f[0].seconds, theirs[0], f[1].seconds, f[0].seconds/f[1].seconds)
		return os.RemoveAll(out)
	})
}

// fuseTable mounts afresh for every run, so that the kernel and the server both start with nothing.
func (s *suite) fuseTable() error {
	printHeader("format", "flags", "work", "mkimg mount, seconds", "C tool", "its seconds", "ratio")
	dir := filepath.Join(s.folder, "mounted")
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	return s.eachImage([]readRow{{"erofs", "-z lz4"}, {"squashfs", "-z zstd:3"}}, func(r readRow, image string) error {
		theirs := map[string]string{"erofs": "erofsfuse", "squashfs": "squashfuse_ll"}[r.format]
		// GNU tar reads no data if it writes straight to /dev/null.
		for _, work := range [][2]string{{"`ls -lR`", `ls -lR "$0" >/dev/null`}, {"read all", `tar -cf - -C "$0" . | cat >/dev/null`}} {
			var seconds [2][]float64
			for range s.rounds() {
				for i, server := range [][]string{{s.mkimg, "mount"}, {theirs}} {
					took, err := timeInMount(append(server, image, dir), dir, work[1])
					if err != nil {
						return err
					}
					seconds[i] = append(seconds[i], took.Seconds())
				}
			}
			middle := len(seconds[0]) / 2
			ours, its := slices.Sorted(slices.Values(seconds[0]))[middle], slices.Sorted(slices.Values(seconds[1]))[middle]
			fmt.Printf("| %s | `%s` | %s | %.2f | %s | %.2f | **%.2f** |\n", r.format, r.flags, work[0], ours, theirs, its, ours/its)
		}
		return nil
	})
}

func timeInMount(server []string, dir, script string) (time.Duration, error) {
	if err := exec.Command(server[0], server[1:]...).Run(); err != nil {
		return 0, fmt.Errorf("%q: %w", server, err)
	}
	start := time.Now()
	_, err := job{args: []string{"bash", "-o", "pipefail", "-c", script, dir}}.run()
	took := time.Since(start)
	_, unmountErr := job{args: []string{"fusermount3", "-u", dir}}.run()
	return took, errors.Join(err, unmountErr)
}
