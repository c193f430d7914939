package erofs

import (
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// fileData turns what the pipeline placed into what EROFS can express. It implements metadata.Data.
//
// The pipeline gathers small files and tails in fragment blocks, and compresses each like a unit of a
// file. EROFS has no such blocks. It has the packed inode: a regular file in no directory, whose content
// is those blocks one after the other. A fragment is a range of that content before compression, so
// Linux reads one by reading the packed inode, through its index like any other file's.
//
//	fragments        | a | b | c |zeros| d |   e   |zeros|
//	fragment blocks  |        0        |        1        |     the content of the packed inode
//	pclusters        |    |     |   |  |      |     |    |     in the image, among those of other files
type fileData struct {
	parts   []placedPart
	own     placedPart                        // stands for the files that are in no directory
	packed  *tree.Inode                       // nil without fragments
	extents map[*tree.Inode][]pipeline.Extent // of the files that do not have the pipeline's
}

type placedPart struct {
	*pipeline.Placement
	*extraData
	coding         metadata.Coding
	idsBefore      tree.DataID // of the parts before it
	fragmentStarts []int64     // of each of its fragment blocks in the packed inode
}

func newFileData(img *image, parts []Part) *fileData {
	d := &fileData{extents: make(map[*tree.Inode][]pipeline.Extent)}
	d.own = placedPart{extraData: newExtraData(img.Writer, img), coding: img.coding()}
	packed, ids := img.newHiddenFile(), tree.NoData
	for _, part := range parts {
		placed := placedPart{Placement: part.Placement, extraData: newExtraData(part.Writer, img), coding: part.Writer.coding(), idsBefore: ids}
		for _, block := range part.Placement.FragmentBlocks {
			placed.fragmentStarts = append(placed.fragmentStarts, packed.Size)
			d.extend(packed, block...)
			d.packed, d.own.coding.BigPclusters = packed, d.own.coding.BigPclusters || placed.coding.BigPclusters
		}
		d.parts, ids = append(d.parts, placed), ids+tree.DataID(part.Files)
	}
	return d
}

func (img *image) newHiddenFile() *tree.Inode {
	return &tree.Inode{Mode: tree.Regular | 0o600, Nlink: 1, Index: uint32(len(img.tree.Inodes))}
}

func (d *fileData) partOf(n *tree.Inode) *placedPart {
	for i := len(d.parts) - 1; i >= 0; i-- {
		if n.Data > d.parts[i].idsBefore {
			return &d.parts[i]
		}
	}
	return &d.own
}

// extend adds to a file that is in no directory.
func (d *fileData) extend(n *tree.Inode, extents ...pipeline.Extent) {
	d.extents[n] = append(d.extents[n], extents...)
	for _, e := range extents {
		n.Size += e.Size
	}
}

// File implements metadata.Data.
func (d *fileData) File(n *tree.Inode) metadata.File {
	part := d.partOf(n)
	f := metadata.File{Coding: part.coding, Hidden: n.Data == tree.NoData}
	if !f.Hidden {
		placed := part.File(pipeline.FileID(n.Data - part.idsBefore))
		f.Extents, f.FragmentSize = placed.Extents, int64(placed.Tail.Size)
		if f.FragmentSize != 0 {
			f.FragmentOffset = part.fragmentStarts[placed.Tail.Block] + int64(placed.Tail.Offset)
		}
	}
	if own, ok := d.extents[n]; ok {
		f.Extents = own
	}
	return f
}

// ReadInline implements metadata.Data.
func (d *fileData) ReadInline(dst []byte, n *tree.Inode) error {
	extents := d.File(n).Extents
	return d.partOf(n).ReadInline(dst, extents[len(extents)-1])
}

// complete replaces the extents that the files' layouts cannot hold.
func (d *fileData) complete(inodes []*tree.Inode) error {
	settings := d.own.settings()
	for _, n := range inodes {
		if n.Mode.Type() != tree.Regular || n.Size == 0 {
			continue
		}
		f := d.File(n)
		if len(f.Extents) == 0 || !settings.IsCompressed(&f) {
			continue
		}
		replace := d.partOf(n).withoutHoles
		if f.BytePacked {
			replace = d.partOf(n).withoutShortExtents
		}
		extents, err := replace(f)
		if err != nil {
			return err
		}
		if !slices.Equal(extents, f.Extents) {
			d.extents[n] = extents
		}
	}
	return nil
}

// closePacked ends the packed inode, if there is one, with a table that starts at the given offset in it.
func (d *fileData) closePacked(start int64, table []byte) error {
	if d.packed == nil {
		return nil
	}
	if len(table) > 0 {
		e, err := d.own.appendRaw(append(make([]byte, start-d.packed.Size), table...))
		if err != nil {
			return err
		}
		d.extend(d.packed, e)
	}
	return d.complete([]*tree.Inode{d.packed})
}
