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
	times := make([]tree.Time, 0, len(inodes))
	for _, n := range inodes {
		if fitsAfter(n.Mtime.Sec, buildTime) {
			times = append(times, n.Mtime)
		}
	}
	slices.SortFunc(times, func(a, b tree.Time) int {
		return cmp.Or(cmp.Compare(a.Nsec, b.Nsec), cmp.Compare(a.Sec, b.Sec))
	})
	base, longest, runStart := tree.Time{Sec: buildTime}, 0, 0
	for i, t := range times {
		if t.Nsec != times[runStart].Nsec || t.Sec != times[runStart].Sec && !s.may(disk.Incompat48Bit) {
			runStart = i
		}
		if i-runStart >= longest {
			base, longest = times[runStart], i-runStart+1
		}
	}
	return base
}

// fitsAfter reports whether 32 bits can count the seconds from base to sec.
func fitsAfter(base, sec int64) bool { return sec >= base && uint64(sec-base) <= math.MaxUint32 }
