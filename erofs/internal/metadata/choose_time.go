package metadata

import (
	"cmp"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// ChooseBaseTime returns the time for the superblock that lets the most inodes be compact: the one that
// most of them have. In 48-bit mode only the nanoseconds must agree, and it is the earliest such time.
//
// The superblock keeps the build time as an unsigned offset from it, so later times are out.
func ChooseBaseTime(s Settings, inodes []*tree.Inode, buildTime int64) tree.Time {
	times := countTimes(inodes, buildTime)
	slices.SortFunc(times, func(a, b timeCount) int { return cmp.Or(cmp.Compare(a.nsec, b.nsec), cmp.Compare(a.sec, b.sec)) })
	best := timeCount{sec: buildTime}
	var run timeCount // a time, and how many inodes it serves
	for _, t := range times {
		if run.count == 0 || t.nsec != run.nsec || t.sec != run.sec && !s.may(disk.Incompat48Bit) {
			run = t
		} else {
			run.count += t.count
		}
		if run.count >= best.count {
			best = run
		}
	}
	return tree.Time{Sec: best.sec, Nsec: best.nsec}
}

type timeCount struct {
	sec         int64
	nsec, count uint32
}

// countTimes merges only neighbours, which in most trees leaves little to sort.
func countTimes(inodes []*tree.Inode, buildTime int64) (times []timeCount) {
	for _, n := range inodes {
		last := len(times) - 1
		if last >= 0 && times[last].sec == n.Mtime.Sec && times[last].nsec == n.Mtime.Nsec {
			times[last].count++
		} else if fitsAfter(n.Mtime.Sec, buildTime) {
			times = append(times, timeCount{n.Mtime.Sec, n.Mtime.Nsec, 1})
		}
	}
	return times
}

// fitsAfter reports whether 32 bits can count the seconds from base to sec.
func fitsAfter(base, sec int64) bool { return sec >= base && uint64(sec-base) <= math.MaxUint32 }
