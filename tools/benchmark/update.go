package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/mkimg/mkimg/internal/read/update"
)

// updateRow is an image, and the updater that suits it.
type updateRow struct {
	row
	updater string
	fetched func(old, next string) (int64, error)
}

var updateRows = []updateRow{
	{row{"erofs", "-z lz4", "-zlz4 -C65536" + savers}, "new blocks", newBlocks},
	{row{"erofs", "-z zstd:3", "-zzstd,3 -C65536" + savers}, "new blocks", newBlocks},
	{row{"squashfs", "-z zstd:3", "-comp zstd -Xcompression-level 3"}, "rsync", rsyncLiteral},
	{row{"squashfs", "-z zstd:3 --align 4k", "-comp zstd -Xcompression-level 3"}, "new blocks", newBlocks},
}

// updateTable prints what a device that holds an image of the tree fetches after each change.
// Sizes do not vary, so each program runs once.
func (s *suite) updateTable() error {
	printHeader("change", "format", "mkimg's flags", "counted as", "MiB", "C", "ratio", "image MiB", "C")
	rows := slices.DeleteFunc(slices.Clone(updateRows), func(r updateRow) bool { return !s.rows.MatchString(r.format + " " + r.ours) })
	oldImage := func(row, program int) string { return filepath.Join(s.folder, fmt.Sprintf("old-%d-%d", row, program)) }
	for i, r := range rows {
		for program, j := range s.bothJobs(r.row, s.tree) {
			if _, err := j.run(); err != nil {
				return err
			}
			if err := os.Rename(j.image, oldImage(i, program)); err != nil {
				return err
			}
			defer os.Remove(oldImage(i, program))
		}
	}
	return s.eachChange(func(name, changed string) error {
		for i, r := range rows {
			var fetched, sizes [2]float64
			for program, j := range s.bothJobs(r.row, changed) {
				f, err := j.run()
				if err != nil {
					return err
				}
				bytes, err := r.fetched(oldImage(i, program), j.image)
				if err != nil {
					return err
				}
				fetched[program], sizes[program] = float64(bytes)/mebibyte, f.size
			}
			fmt.Printf("| %s | %s | `%s` | %s | **%.1f** | %.1f | %.2f | %.1f | %.1f |\n", name, r.format, r.ours, r.updater,
				fetched[0], fetched[1], fetched[0]/fetched[1], sizes[0], sizes[1])
		}
		return nil
	})
}

// bothJobs returns mkimg's job and the C tool's, for any tree.
func (s *suite) bothJobs(r row, tree string) [2]job {
	other := *s
	other.tree = tree
	return [2]job{s.ourJob(r, tree), other.theirJob(r)}
}

func newBlocks(oldPath, nextPath string) (int64, error) {
	old, err := os.Open(oldPath)
	if err != nil {
		return 0, err
	}
	defer old.Close()
	next, err := os.Open(nextPath)
	if err != nil {
		return 0, err
	}
	defer next.Close()
	missing, err := update.ByBlocks(context.Background(), old, next)
	if err != nil {
		return 0, err
	}
	return missing.Bytes(), nil
}

// rsyncLiteral has rsync update a copy of the old image.
func rsyncLiteral(old, next string) (int64, error) {
	target := old + ".updated"
	defer os.Remove(target)
	if err := runCommand("cp", old, target); err != nil {
		return 0, err
	}
	f, err := job{args: []string{"rsync", "-I", "--no-whole-file", "--block-size=4096", "--stats", "--no-human-readable", next, target}}.run()
	if err != nil {
		return 0, err
	}
	match := regexp.MustCompile(`Literal data: (\d+) bytes`).FindSubmatch(f.stdout)
	if match == nil {
		return 0, fmt.Errorf("rsync names no literal data:\n%s", f.stdout)
	}
	return strconv.ParseInt(string(match[1]), 10, 64)
}
