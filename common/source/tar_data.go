package source

import (
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/tree"
)

// smallMember is the size up to which a copy from the parser's buffer is cheaper than a worker's
// own read of the archive.
const smallMember = 16 << 10

// tarData is the data of the present member.
type tarData struct {
	in         *tarInput
	start, end int64 // in the archive
	sparse     bool
	runs       runList

	sections slab[section]
}

// locateData reads up to the first byte of a file's data. stored is the size in the header.
func (r *tarReader) locateData(stored int64) (err error) {
	m, d := &r.member, &r.data
	var holes sparseMap
	isGNU, isPax := r.header[typeOffset] == typeSparse, r.records.sparse.present()
	if isGNU {
		err = r.readGNUMap(&holes)
	}
	d.end = r.in.position + stored
	if isPax && !isGNU {
		err = r.readPaxMap(&holes, d.end)
	}
	if err != nil {
		return err
	}
	d.in, d.start, d.sparse, d.runs = &r.in, r.in.position, isGNU || isPax, holes.runs
	if d.sparse && (holes.count%2 != 0 || d.runs.stored() != d.end-d.start) {
		return fmt.Errorf("%w: it lists %d bytes, and the member has %d", errSparseMap, d.runs.stored(), d.end-d.start)
	}
	if r.in.file != nil && d.end > r.in.size {
		return cutError{r.in.size}
	}
	switch {
	case m.meta.IsDir():
		if stored > 0 && r.header[typeOffset] != typeDumpDir {
			return errors.New("a name that ends in a slash has file data")
		}
	case d.sparse:
		m.meta.Size, m.data = holes.size, d
	default:
		m.meta.Size, m.data = stored, d
	}
	return nil
}

func (d *tarData) addTo(l *loader, n *tree.Inode, need need) (err error) {
	if l.index != nil {
		if d.sparse {
			return errors.New("a tar index cannot point into a sparse member")
		}
		if n.Data, err = l.index.AddMember(d.start, n.Size); err != nil || need != submitAndKeep {
			return err
		}
		content, err := l.spool.add(n.Size, d)
		l.held = append(l.held, heldData{n, content})
		return err
	}
	_, deferred := l.store.(*DeferredStore)
	whole := section{from: d.in.file, base: d.start, size: n.Size}
	switch {
	case d.in.file != nil && d.sparse:
		return l.addContent(n, &sparseSection{whole, d.runs}, need)
	case d.in.file != nil && (n.Size > smallMember || need != submitNow || deferred):
		return l.addContent(n, d.sections.add(whole), need)
	case d.sparse:
		whole.from = d.in
		return l.addStream(n, onlyForward{&sparseReader{sparseSection: &sparseSection{whole, d.runs}}}, need)
	}
	return l.addStream(n, d, need)
}

// Read reads the stored bytes.
func (d *tarData) Read(p []byte) (int, error) {
	p, eof := clip(p, d.in.position, d.end)
	if err := d.in.readFull(p); err != nil {
		return 0, err
	}
	return len(p), eof
}

// onlyForward hides ReadAt.
type onlyForward struct {
	sparseStream
}

type sparseStream interface {
	io.Reader
	tree.HoleFinder
}
