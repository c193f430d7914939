package zstd

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

// The kernel's decoder is libzstd's, which is stricter in places than the Go library.
func TestLibzstdReadsOurFrames(t *testing.T) {
	tool := imagetest.Tool(t, "zstd")
	r := rand.New(rand.NewPCG(11, 11))
	var frames, want []byte
	cluster := make([]byte, 4096)
	for _, level := range testLevels {
		e := mustEncoder(t, level, 1<<(minWindowLog+r.IntN(8)))
		for range 200 {
			src := patchwork(r, 1+r.IntN(20_000>>r.IntN(10)))
			written, consumed := e.Fill(cluster[:r.IntN(len(cluster)>>r.IntN(8))], src)
			frames = append(append(frames, encode(t, e, src)...), cluster[:written]...)
			want = append(append(want, src...), src[:consumed]...)
		}
	}
	for _, src := range awkwardSources() {
		frames, want = append(frames, encode(t, mustEncoder(t, 11, 1<<17), src)...), append(want, src...)
	}
	command := exec.CommandContext(t.Context(), tool, "-dc", "--memory=131072")
	var complaint bytes.Buffer
	command.Stdin, command.Stderr = bytes.NewReader(frames), &complaint
	if got, err := command.Output(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%d of %d bytes, %v: %s", len(got), len(want), err, &complaint)
	}
}
