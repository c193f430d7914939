package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

type memory struct{ data []byte }

func (m *memory) WriteAt(p []byte, offset int64) (int, error) {
	m.data = append(m.data, make([]byte, max(int(offset)+len(p)-len(m.data), 0))...)
	return copy(m.data[offset:], p), nil
}

func (m *memory) ReadAt(p []byte, offset int64) (int, error) {
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

func (m *memory) Close() error { return nil }

// runEncoder compresses each half of a unit that is one byte over and over to that byte.
type runEncoder struct{}

func (runEncoder) EncodeUnit(dst, unit []byte, _ bool, pieces []Piece) []Piece {
	for half := range slices.Chunk(unit, testUnit/2) {
		piece := Piece{Size: len(half)}
		if len(half) > 1 && bytes.Count(half, half[:1]) == len(half) {
			dst[0], dst, piece.Compressed = half[0], dst[1:], 1
		}
		pieces = append(pieces, piece)
	}
	return pieces
}

const testUnit = 4096

type content []byte

func (c content) Open() (io.ReadCloser, error) { return contentReader{bytes.NewReader(c)}, nil }

type contentReader struct{ *bytes.Reader }

func (contentReader) Close() error { return nil }

func randomFiles(random *rand.Rand) (files [][]byte) {
	noise := make([]byte, 4*testUnit)
	for i := range noise {
		noise[i] = byte(random.Uint32())
	}
	for range 300 {
		var file []byte
		for range 1 + random.IntN(4) {
			size := []int{1, testUnit - 1, testUnit, testUnit, 2 * testUnit, 1 + random.IntN(testUnit)}[random.IntN(6)]
			switch random.IntN(4) {
			case 0:
				file = append(file, bytes.Repeat([]byte{byte(random.IntN(3))}, size)...)
			case 1:
				file = append(file, noise[:size]...)
			default:
				file = append(file, noise[random.IntN(testUnit):][:size]...)
			}
		}
		switch n := random.IntN(100); {
		case n == 0:
			file = bytes.Repeat(file, 1+3*smallestChunk/len(file))
		case n < 15 && len(files) > 0:
			file = files[random.IntN(len(files))]
		}
		files = append(files, file)
	}
	return files
}

func randomPolicy(random *rand.Rand) Policy {
	p := Policy{
		HashContent: true, Start: 1024, UnitSize: testUnit, TailLimit: testUnit / 2 * random.IntN(3), OnlySmallFiles: random.IntN(4) == 0,
		Align: 512 * random.IntN(2), Holes: random.IntN(2) == 0, Sharing: Sharing(random.IntN(3)),
	}
	if p.Align != 0 {
		p.Inline, p.InlineLimit = Inlining(random.IntN(3)), p.Align-32
	}
	if random.IntN(3) != 0 {
		p.Fragments = FragmentPolicy{Least: testUnit / 4, Spacing: testUnit / 2, NameGroups: random.IntN(4)}
	}
	if p.Align == 0 {
		p.Realign = 1024 * random.IntN(2)
	}
	if random.IntN(4) != 0 {
		p.NewEncoder = func() (UnitEncoder, error) { return runEncoder{}, nil }
	}
	return p
}

// outcome is all that a run decided, and each file decoded from it.
type outcome struct {
	image   []byte
	digest  [32]byte
	places  []File
	decoded [][]byte
}

func submitAll(p *Pipeline, files [][]byte, way int) error {
	for i, file := range files {
		var err error
		p.NameNext(fmt.Sprint(i % 7))
		switch size := int64(len(file)); (way + i) % 3 {
		case 0:
			_, err = p.AddStream(size, bytes.NewReader(file))
		case 1:
			_, err = p.AddContent(size, content(file))
		default:
			err = errors.Join(p.Begin(size), p.Append(file[:size/3]), p.Append(file[size/3:]))
			_, endErr := p.End()
			err = errors.Join(err, endErr)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func runPipeline(t *testing.T, policy Policy, options Options, files [][]byte) (o outcome) {
	t.Helper()
	out := new(memory)
	p, err := New(t.Context(), out, policy, options)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if err := submitAll(p, files, options.Jobs); err != nil {
		t.Fatal(err)
	}
	placement, err := p.Finish()
	if err != nil {
		t.Fatal(err)
	}
	decode := func(extents []Extent) (data []byte) {
		for _, e := range extents {
			stored := make([]byte, max(e.Stored, 1))
			if e.Inline {
				if err := placement.ReadInline(stored, e); err != nil {
					t.Fatal(err)
				}
			} else if e.Kind != Hole {
				copy(stored, out.data[e.Offset:])
			}
			if e.Kind == Raw {
				data = append(data, stored[:e.Size]...)
			} else {
				data = append(data, bytes.Repeat(stored[len(stored)-1:], int(e.Size))...)
			}
		}
		return data
	}
	for i := range files {
		f := placement.File(FileID(i + 1))
		data := decode(f.Extents)
		if f.Tail.Size != 0 {
			data = append(data, decode(placement.FragmentBlocks[f.Tail.Block])[f.Tail.Offset:][:f.Tail.Size]...)
		}
		o.places, o.decoded = append(o.places, f), append(o.decoded, data)
	}
	o.image, o.digest = out.data, placement.Digest
	return o
}

func TestEveryRunnerPlacesTheSameBytes(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		policy, files := randomPolicy(random), randomFiles(random)
		want := runPipeline(t, policy, Options{Serial: true}, files)
		for i := range files {
			if !bytes.Equal(want.decoded[i], files[i]) {
				t.Fatalf("seed %d, %+v: file %d of %d bytes is wrong: %+v", seed, policy, i, len(files[i]), want.places[i])
			}
		}
		jobs := []int{1, 2, 5, 32}[seed%4]
		if got := runPipeline(t, policy, Options{Jobs: jobs}, files); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: %d workers differ from the serial reference", seed, jobs)
		}
	}
}

func TestRepeatsAreStoredOnce(t *testing.T) {
	files := randomFiles(rand.New(rand.NewPCG(1, 1)))
	for _, sharing := range []Sharing{ShareNothing, ShareFiles, ShareExtents} {
		policy := Policy{UnitSize: testUnit, TailLimit: testUnit, Sharing: sharing}
		once, twice := runPipeline(t, policy, Options{}, files), runPipeline(t, policy, Options{}, slices.Concat(files, files))
		if same := len(twice.image) == len(once.image); same != (sharing != ShareNothing) {
			t.Errorf("sharing %d: %d bytes for the files, and %d for two of each", sharing, len(once.image), len(twice.image))
		}
	}
}

func TestInlineDataOutgrowsMemory(t *testing.T) {
	scratch := new(memory)
	store := inlineStore{inMemory: inlinePagesInMemory, newScratch: func() (Scratch, error) { return scratch, nil }}
	tailOf := func(i int) []byte { return bytes.Repeat(fmt.Appendf(nil, "%8d", i), 500) }
	var offsets []int64
	for i := range (inlinePagesInMemory + 4) * inlinePage / 4000 {
		offset, err := store.add(tailOf(i))
		if err != nil {
			t.Fatal(err)
		}
		offsets = append(offsets, offset)
	}
	got := make([]byte, 4000)
	for i, offset := range offsets {
		if err := store.read(got, offset); err != nil || !bytes.Equal(got, tailOf(i)) {
			t.Fatalf("tail %d comes back as %.16q, %v", i, got, err)
		}
	}
	if len(scratch.data) == 0 {
		t.Error("everything stayed in memory")
	}
}

func TestWrongUseIsAnError(t *testing.T) {
	for name, use := range map[string]func(*Pipeline){
		"too much data":   func(p *Pipeline) { _, _ = p.Begin(1), p.Append([]byte("ab")) },
		"too little data": func(p *Pipeline) { _ = p.Begin(1); _, _ = p.End() },
		"a short stream":  func(p *Pipeline) { _, _ = p.AddStream(3, bytes.NewReader([]byte("ab"))) },
		"short content":   func(p *Pipeline) { _, _ = p.AddContent(3, content("ab")) },
		"an open file":    func(p *Pipeline) { _ = p.Begin(1) },
		"an empty file":   func(p *Pipeline) { _ = p.Begin(0) },
	} {
		p, err := New(t.Context(), new(memory), Policy{UnitSize: testUnit}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		use(p)
		if _, err := p.Finish(); err == nil {
			t.Errorf("%s: no error", name)
		}
		p.Close()
	}
}

func TestCancellingStopsThePipeline(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	reason := errors.New("enough")
	p, err := New(ctx, new(memory), Policy{UnitSize: testUnit}, Options{Progress: func(int64, int64) { cancel(reason) }})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if _, err := p.AddStream(1<<50, rand.NewChaCha8([32]byte{})); !errors.Is(err, reason) {
		t.Errorf("got %v", err)
	}
}
