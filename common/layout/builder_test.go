package layout

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/kernel"
)

type memory []byte

func (m memory) Size() int64 { return int64(len(m)) }

func (m memory) Read(p []byte, offset int64) error {
	copy(p, m[offset:])
	return nil
}

func TestGapsAreNamedByTheirBytesAndPlace(t *testing.T) {
	image := make(memory, 100_000)
	image[3], image[45], image[99_999] = 1, 1, 1
	var b Builder
	b.Add(Data, 50, 20)
	b.Add(Data, 60, 20)
	b.Add(Inodes, 30, 10)
	b.Add(Tables, 30, 5)
	b.Add(Superblock, 10, 10)
	b.Add(Data, 200_000, 1)
	b.Add(Data, 1, math.MaxInt64)
	got, err := b.Spans(image, 10, 90)
	want := []Span{
		{0, 10, Outside}, {10, 10, Superblock}, {20, 10, Padding}, {30, 10, Inodes},
		{40, 10, Unreferenced}, {50, 30, Data}, {80, 10, Padding}, {90, 99_910, Outside},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestSpansCoverEachByteOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	image := make(memory, 1<<20)
	claimed := make([]bool, len(image)+20)
	var b Builder
	for range 150_000 {
		offset, length := random.Int64N(image.Size()+10), random.Int64N(10)
		b.Add(Kind(random.IntN(int(Padding))), offset, length)
		for i := range length {
			claimed[offset+i] = true
		}
	}
	spans, err := b.Spans(image, 0, image.Size())
	if err != nil {
		t.Fatal(err)
	}
	var end int64
	for _, s := range spans {
		if s.Offset != end || s.Length <= 0 || slices.Contains(claimed[s.Offset:s.End()], s.Kind == Padding) {
			t.Fatalf("%+v follows byte %d", s, end)
		}
		end = s.End()
	}
	if end != image.Size() {
		t.Errorf("the spans end at %d", end)
	}
}

func TestOldestKernelCountsOnlyRequiredFeatures(t *testing.T) {
	old, recent := kernel.Version{Major: 5, Minor: 4}, kernel.Version{Major: 6, Minor: 6}
	m := Map{Features: []Feature{{Name: "format", Since: old, Required: true}, {Name: "filter", Since: recent}}}
	if got, ok := m.OldestKernel(); got != old || !ok {
		t.Errorf("got %v, %v", got, ok)
	}
	m.Features = append(m.Features, Feature{Name: "never merged", Required: true})
	if _, ok := m.OldestKernel(); ok {
		t.Error("a kernel mounts what none has")
	}
}
