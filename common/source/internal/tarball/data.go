package tarball

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/slab"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// smallMember is the size up to which a copy from the parser's buffer is cheaper than a worker's
// own read of the archive.
const smallMember = 16 << 10

// memberData is the data of the present member.
type memberData struct {
	in         *input
	start, end int64 // in the archive
	sparse     bool
	runs       content.RunList

	sections slab.Of[content.Section]
}

// locateData reads up to the first byte of a file's data. stored is the size in the header.
func (r *Reader) locateData(stored int64) (err error) {
	m, d := &r.member, &r.data
	var holes sparseMap
	inHeader, isPax := r.header[tarformat.TypeOffset] == tarformat.TypeSparse, r.records.sparse.present()
	d.end = r.in.position + stored
	if inHeader {
		err = r.readHeaderMap(&holes)
		if r.header.IsGNU() {
			d.end = r.in.position + stored
		}
	}
	if isPax && !inHeader {
		err = r.readPaxMap(&holes, d.end)
	}
	if err != nil {
		return err
	}
	d.in, d.start, d.sparse, d.runs = &r.in, r.in.position, inHeader || isPax, holes.runs
	if d.sparse && (holes.count%2 != 0 || d.runs.Stored() != d.end-d.start) {
		return fmt.Errorf("%w: it lists %d bytes, and the member has %d", errSparseMap, d.runs.Stored(), d.end-d.start)
	}
	if r.in.File != nil && d.end > r.in.Size {
		return cutError{r.in.Size}
	}
	switch {
	case m.Meta.IsDir(): // an incremental dump lists its entries
	case d.sparse:
		m.Meta.Size, m.Data = holes.size, d
	default:
		m.Meta.Size, m.Data = stored, d
	}
	return nil
}

// AddTo implements load.Data. From a file, data is left where it lies for a worker to read. From a
// stream, it is read now.
func (d *memberData) AddTo(l *load.Loader, n *tree.Inode, need load.Need) (err error) {
	if l.Index != nil {
		if d.sparse {
			return errors.New("a tar index cannot point into a sparse member")
		}
		n.Data, err = l.Index.AddMember(d.start, n.Size)
		if err != nil || need.When != load.SubmitAndKeep {
			return err
		}
		return l.HoldCopy(n, d)
	}
	whole := content.Section{From: d.in.File, Base: d.start, Size: n.Size}
	switch {
	case d.in.File != nil && d.sparse:
		return l.AddContent(n, &content.SparseSection{Section: whole, Runs: d.runs}, need)
	case d.in.File != nil && (n.Size > smallMember || need.When != load.SubmitNow || l.StoreDefers):
		return l.AddContent(n, d.sections.Add(whole), need)
	case d.sparse:
		whole.From = d.in
		return l.AddStream(n, (&content.SparseSection{Section: whole, Runs: d.runs}).Stream(), need)
	}
	return l.AddStream(n, d, need)
}

// Read reads the stored bytes.
func (d *memberData) Read(p []byte) (int, error) {
	p, eof := content.Clip(p, d.in.position, d.end)
	if err := d.in.readFull(p); err != nil {
		return 0, err
	}
	return len(p), eof
}
