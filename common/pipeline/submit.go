package pipeline

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/cespare/xxhash/v2"
)

// Content is file data that can be opened later, from any goroutine. Its reader gives the
// announced size or an error that names the file. If the reader is an io.ReaderAt, the workers
// read a large file in parallel.
type Content interface {
	Open() (io.ReadCloser, error)
}

// submission is the file being submitted.
type submission struct {
	size, offset int64
	chunk        []byte // reserved by Append, and filled up to its length
	begun        bool
	name         uint64
	raw          bool
}

// StoreNextRaw keeps the next file's units from the encoder. Its tail may still join a fragment block.
func (p *Pipeline) StoreNextRaw() { p.file.raw = true }

// NameNext tells the last part of the next file's path, for FragmentPolicy.NameGroups. An empty
// name is none.
func (p *Pipeline) NameNext(name string) {
	p.file.name = 0
	if name != "" {
		p.file.name = xxhash.Sum64String(name)
	}
}

// Begin starts a file of size bytes, which is more than 0. Append its data, then call End.
func (p *Pipeline) Begin(size int64) error {
	switch {
	case p.file.begun:
		return p.fail(errors.New("pipeline: Begin inside a file"))
	case size <= 0:
		return p.fail(fmt.Errorf("pipeline: a file of %d bytes", size))
	case p.files == math.MaxUint32:
		return p.fail(errors.New("pipeline: too many files"))
	}
	if err := p.err(); err != nil {
		return err
	}
	p.file = submission{size: size, begun: true, name: p.file.name, raw: p.file.raw}
	p.submitted.Add(size)
	return nil
}

// Append adds a copy of data to the file.
func (p *Pipeline) Append(data []byte) error {
	f := &p.file
	if int64(len(data)) > f.size-f.offset-int64(len(f.chunk)) {
		return p.fail(fmt.Errorf("pipeline: more data than the %d bytes announced", f.size))
	}
	for len(data) > 0 && p.err() == nil {
		if f.chunk == nil {
			f.chunk = p.reserveChunk()[:0]
		}
		n := min(len(data), cap(f.chunk)-len(f.chunk))
		f.chunk, data = append(f.chunk, data[:n]...), data[n:]
		if len(f.chunk) == cap(f.chunk) {
			p.commit(f.chunk, false)
			f.chunk = nil
		}
	}
	return p.err()
}

// End closes the file and returns its id.
func (p *Pipeline) End() (FileID, error) {
	if !p.file.begun || p.file.offset != p.file.size {
		return 0, p.fail(fmt.Errorf("pipeline: less data than the %d bytes announced", p.file.size))
	}
	p.file = submission{}
	p.files++
	return p.files, p.err()
}

// AddStream submits the next size bytes of r as a file, reading them straight into the backlog.
// Holes are skipped if r has the methods of tree.HoleFinder.
func (p *Pipeline) AddStream(size int64, r io.Reader) (FileID, error) {
	if err := p.Begin(size); err != nil {
		return 0, err
	}
	in := input{size: size, stream: r}
	in.holes, _ = r.(holeFinder)
	_ = p.fail(p.submit(&in))
	return p.End()
}

// AddContent submits a file that the workers read.
func (p *Pipeline) AddContent(size int64, content Content) (FileID, error) {
	if err := p.Begin(size); err != nil {
		return 0, err
	}
	if size <= smallestChunk && size <= int64(p.chunkSize) {
		chunk := p.reserveChunk()
		p.open.addLoad(load{dst: chunk, content: content})
		p.commit(chunk, false)
		return p.End()
	}
	p.awaitDescriptor()
	r, err := content.Open()
	if err != nil {
		return 0, p.fail(err)
	}
	in := input{size: size, stream: r}
	in.file, _ = r.(io.ReaderAt)
	in.holes, _ = r.(holeFinder)
	_ = p.fail(p.submit(&in))
	p.open.closers = append(p.open.closers, r)
	p.open.opened++
	p.openFiles++
	return p.End()
}

// awaitDescriptor waits until another file may be open. The ring is no bound on them, since
// sparse ones take almost none of it.
func (p *Pipeline) awaitDescriptor() {
	for p.openFiles >= p.maxOpen {
		if len(p.open.closers) > 0 {
			p.seal()
		}
		p.reclaim()
	}
}

func (p *Pipeline) submit(in *input) error {
	f := &p.file
	if p.policy.SparseFiles && f.size >= smallestSparseFile {
		if err := p.submitIfSparse(in); err != nil {
			return err
		}
	}
	for f.offset < f.size {
		if err := p.fail(p.skipHole(in)); err != nil {
			return err
		}
		if f.offset == f.size {
			break
		}
		chunk := p.reserveChunk()
		if in.file != nil {
			p.open.addLoad(load{dst: chunk, file: in.file, offset: f.offset})
		} else if err := in.read(chunk, f.offset); err != nil {
			return err
		}
		p.commit(chunk, false)
	}
	return in.finish()
}

// skipHole passes the whole units that are known to be zeros. Zeros that are read instead end up
// as the same hole, so the image does not depend on how the source kept them.
func (p *Pipeline) skipHole(in *input) error {
	f, unit := &p.file, int64(p.policy.UnitSize)
	if !p.policy.Holes || f.size-f.offset < unit {
		return nil
	}
	data, err := in.nextData(f.offset)
	if err != nil {
		return err
	}
	p.addZeros((data - f.offset) / unit * unit)
	return nil
}

func (p *Pipeline) addZeros(n int64) {
	if f := &p.file; n > 0 {
		p.open.add(item{role: zeros, size: n, offset: f.offset, fileSize: f.size, endsFile: f.offset+n == f.size})
		f.offset += n
		p.sealIfFull()
	}
}

func (p *Pipeline) reserveChunk() []byte {
	return p.reserve(int(min(int64(p.chunkSize), p.file.size-p.file.offset)))
}

// commit cuts the chunk just reserved into units and, at the file's end, a tail.
func (p *Pipeline) commit(chunk []byte, raw bool) {
	f := &p.file
	for len(chunk) > 0 {
		n := min(len(chunk), p.policy.UnitSize)
		it := item{data: chunk[:n], size: int64(n), offset: f.offset, raw: raw, endsFile: f.offset+int64(n) == f.size}
		it.fileSize, it.name = f.size, f.name
		if !raw && it.endsFile && p.policy.TailSize(f.size) != 0 {
			it.role = tail
		} else if f.raw {
			it.raw = true
		}
		p.open.add(it)
		chunk = chunk[n:]
		f.offset += int64(n)
	}
	p.open.ringEnd = p.ring.head
	p.sealIfFull()
}

func (p *Pipeline) sealIfFull() {
	if p.open.full() {
		p.seal()
	}
}
