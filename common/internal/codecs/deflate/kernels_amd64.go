//go:build !purego

package deflate

import "github.com/mkimg/mkimg/common/internal/codecs/processor"

// bulkStretch bounds the output of one call, as the scheduler cannot interrupt assembly.
const bulkStretch = 256 << 10

func (f *inflater) bulk(dst []byte, out int) int {
	if processor.UseAssembly && f.next <= len(f.src)-bulkInputMargin && out <= len(dst)-bulkOutputMargin {
		return bulkBMI2(f, dst[:out+min(len(dst)-out, bulkStretch)], out)
	}
	return f.bulkGo(dst, out)
}

// bulkBMI2 needs both margins at its start.
//
//go:noescape
func bulkBMI2(f *inflater, dst []byte, out int) int

// A shortPeriod copies a match that overlaps itself within a vector.
type shortPeriod struct { //nolint:unused // the assembly reads it
	shuffle [16]byte // repeats the first bytes over the vector
	step    int      // the whole periods in it
	_       int
}

// shortPeriods is indexed by distance.
var shortPeriods = func() (periods [16]shortPeriod) { //nolint:unused // the assembly reads it
	for distance := 1; distance < len(periods); distance++ {
		periods[distance].step = 16 - 16%distance
		for i := range 16 {
			periods[distance].shuffle[i] = byte(i % distance)
		}
	}
	return periods
}()
