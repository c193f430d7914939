package plan

import (
	"slices"

	"github.com/mkimg/mkimg"
)

// overlap returns the time for compressing and writing side by side, given what each takes alone.
//
// It is a two-stage flow shop with a bounded buffer. The data moves in bursts, and for burst i
//
//	compressed[i] = max(compressed[i-1], written[i-backlog]) + its share of compressing, by input
//	written[i]    = max(written[i-1], compressed[i])         + its share of writing, by output
//
// So each stage waits for the other at the start and the end, and where the data is much easier or
// harder to shrink than on average.
func (p *planner) overlap(startUp, compressing, writing float64, sizeOf func(*window) int64) float64 {
	// A burst is a unit from each core, and the pipeline's backlog holds a few of those.
	unitBytes, backlog := 512<<10, 8
	if p.plan.Format == mkimg.EROFS {
		unitBytes, backlog = 4<<20, 3
	}
	shareOfTree := float64(unitBytes) * float64(p.plan.Cores) / sum(p.windows, weightOf)
	windowsPerBurst := max(int(shareOfTree*float64(len(p.probed))), 1)

	input, output := sum(p.probed, weightOf), sum(p.probed, sizeOf)
	compressed, written := 0.0, []float64{0}
	for burst := range slices.Chunk(p.probed, windowsPerBurst) {
		roomAt := written[max(len(written)-backlog, 0)]
		compressed = max(compressed, roomAt) + compressing*sum(burst, weightOf)/input
		if len(written) <= backlog { // the backlog's memory is touched for the first time
			compressed += startUp / float64(backlog)
		}
		written = append(written, max(written[len(written)-1], compressed)+writing*sum(burst, sizeOf)/output)
	}
	return written[len(written)-1]
}
