package tarball

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// Open returns a reader of the archive in b. The caller calls stop when it is done with it.
func Open(l *load.Loader, b content.Blob) (_ *Reader, stop func(), err error) {
	ctx, cancel := context.WithCancel(l.Ctx)
	if b.File == nil { // only here is a stream someone else's, which may stall and can be left behind
		b.Stream = interruptible(ctx, b.Stream)
	}
	b, decoder, err := Unpack(ctx, b, decompress.Budget{Workers: l.Jobs, Memory: l.Memory})
	stop = func() {
		cancel() // ends a read of a silent pipe, which Close waits for
		if decoder != nil {
			_ = decoder.Close() // its failures come from Read
		}
	}
	if decoder != nil && l.Index != nil {
		err = errors.New("a tar index needs a tar that is not compressed")
	}
	if err != nil {
		stop()
		return nil, nil, err
	}
	return NewReader(ctx, b), stop, nil
}

// AddAll adds all members of an archive, and reads it to its end.
func (r *Reader) AddAll(b *load.Builder, name string) error {
	for {
		more, err := r.next()
		if err != nil {
			return err
		}
		if !more {
			break
		}
		if err := b.Add(&r.member); err != nil {
			return fmt.Errorf("%s: %w", load.Quote(r.member.Path), err)
		}
	}
	zeros, err := r.in.drain()
	// Only here, after the end marker, is it sure that such bytes are no part of the archive.
	trailing := errors.Is(err, decompress.ErrTrailingData)
	switch {
	case err != nil && !trailing:
		return err
	case !zeros && r.notTar != nil: // many other formats begin with zeros
		return r.notTar
	case !zeros || trailing:
		b.Tree.Warn(lostTrailer, func() string { return name })
	}
	if b.Index != nil {
		b.Index.EndArchive(r.in.position)
	}
	return b.Finish()
}

// FirstPaths returns the paths of the members that lie in the archive's first few KiB, and consumes
// nothing.
func (r *Reader) FirstPaths() ([]string, error) {
	if _, err := r.in.peek(longestPeek); err != nil && !isCut(err) && !errors.Is(err, decompress.ErrTrailingData) {
		return nil, err
	}
	head := r.in.unread[:min(len(r.in.unread), longestPeek)]
	preview := NewReader(r.in.ctx, content.Blob{Stream: bytes.NewReader(head)})
	preview.in.buffer = make([]byte, longestPeek+tarformat.BlockSize)
	var paths []string
	for {
		if more, _ := preview.next(); !more { // the parser will meet any fault again
			return paths, context.Cause(r.in.ctx)
		}
		paths = append(paths, strings.Clone(preview.member.Path))
	}
}

// AsFile returns the whole archive, of which nothing was consumed yet, for random access. A stream
// is copied to s for that. r stays at the archive's start.
func (r *Reader) AsFile(s *spool.Spool) (content.Blob, error) {
	whole, err := r.in.spooled(s)
	if err == nil {
		r.in = input{ctx: r.in.ctx, Blob: whole}
	}
	return whole, err
}
