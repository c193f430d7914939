package extract

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// worker makes entries on the host, from one goroutine.
type worker struct {
	*extraction
	ctx     context.Context
	scanner lookup.Scanner
	here    cursor
	origins cursor            // goes to the first paths of hard links
	copies  map[*entry]*entry // stand in for first paths that can take no more links
}

func (x *extraction) newWorker(ctx context.Context) *worker {
	return &worker{extraction: x, ctx: ctx, here: cursor{extraction: x}, origins: cursor{extraction: x}, copies: map[*entry]*entry{}}
}

func (w *worker) close() {
	w.here.close()
	w.origins.close()
}

func (w *worker) each(entries []*entry, do func(*worker, *entry) error) error {
	for _, e := range entries {
		if w.ctx.Err() != nil {
			return context.Cause(w.ctx)
		}
		if err := do(w, e); err != nil {
			return err
		}
	}
	return nil
}

// create makes anything but a directory.
func (w *worker) create(e *entry) error {
	parent, err := w.here.enter(e.parent)
	if err != nil {
		return err
	}
	switch e.node.Mode.Type() {
	case tree.Regular:
		return w.createFile(parent, e)
	case tree.Symlink:
		var target string
		target, err = e.node.Target()
		if err != nil {
			return e.fail("read", err)
		}
		err = w.replacing(parent, e, func() error { return parent.symlink(target, e.name) })
	default:
		err = w.replacing(parent, e, func() error { return parent.mknod(e.name, e.node.Mode.Type(), e.node.Device) })
	}
	if refused(err) {
		e.missing = true
		w.loseEntry(e)
		return nil
	} else if err != nil {
		return w.fail("create", e, err)
	}
	return w.restore(e, parent.named(e.name, func() string { return w.hostPath(e) }))
}

func (w *worker) loseEntry(e *entry) {
	w.losses.add(e, NotCreated(e.node.Mode))
}

func (w *worker) createFile(parent folder, e *entry) error {
	var f file
	err := w.replacing(parent, e, func() (err error) {
		f, err = parent.create(e.name)
		return err
	})
	if err != nil {
		return w.fail("create", e, err)
	}
	if err = w.writeData(f, e); err == nil {
		err = w.restore(e, f)
	}
	if closeErr := f.close(); err == nil {
		err = w.fail("write", e, closeErr)
	}
	if err != nil {
		_ = parent.remove(e.name) // a part must not pass for the whole, and the first error says why
	}
	return err
}

func (w *worker) writeData(f file, e *entry) error {
	data, err := e.node.Data()
	if err != nil {
		return e.fail("read", err)
	}
	var (
		end     int64
		stopped error
	)
	err = scanData(&w.scanner, data, func(offset int64, piece []byte) error {
		end = offset + int64(len(piece))
		stopped = w.fail("write", e, f.writeAt(piece, offset))
		if stopped == nil && end < e.node.Size {
			stopped = context.Cause(w.ctx)
		}
		return stopped
	})
	switch {
	case stopped != nil:
		return stopped
	case err != nil:
		return e.fail("read", err)
	case end < e.node.Size:
		return w.fail("write", e, f.truncate(e.node.Size))
	}
	return nil
}

func (w *worker) link(e *entry) error {
	origin := e.first
	if copied, ok := w.copies[origin]; ok {
		origin = copied
	}
	if origin.missing {
		w.loseEntry(e)
		return nil
	}
	from, err := w.origins.enter(origin.parent)
	if err != nil {
		return err
	}
	parent, err := w.here.enter(e.parent)
	if err != nil {
		return err
	}
	err = w.replacing(parent, e, func() error { return parent.link(from, origin, e) })
	if refused(err) || errors.Is(err, syscall.EMLINK) || errors.Is(err, syscall.EXDEV) {
		w.losses.add(e, fmt.Sprintf("made a copy in place of a hard link (%v)", cause(err)))
		w.copies[e.first] = e
		return w.create(e)
	}
	return w.fail("link", e, err)
}

func (w *worker) finishDirectory(e *entry) error {
	dir, err := w.here.enter(e)
	if err != nil {
		return err
	}
	return w.restore(e, dir.self())
}
