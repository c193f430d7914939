package metadata

import (
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Features is what an image uses. Each incompatible bit raises the oldest kernel that mounts it, so one
// is set only if some part of the plan needs it.
type Features struct {
	Compat     disk.CompatFeatures
	Incompat   disk.IncompatFeatures
	Algorithms uint16 // a bit for each disk.Algorithm
}

// Features is the one place where feature bits are set.
func (p *Plan) Features() Features {
	f := Features{Compat: disk.CompatMtime}
	if !p.NoChecksum {
		f.Compat |= disk.CompatChecksum
	}
	if !p.NoXattrFilter {
		f.Compat |= disk.CompatXattrFilter
	}
	if len(p.Xattrs.prefixes) > 0 {
		f.Incompat |= disk.IncompatLongPrefixes
	}
	if p.Boxed != nil {
		boxed := p.Boxed.Features()
		// The root's nid has the top bit set, and only 48-bit mode has room for that.
		f.Incompat |= boxed.Incompat | disk.IncompatMetabox | disk.Incompat48Bit
		f.Compat |= disk.CompatSharedInMetabox
		f.Algorithms = boxed.Algorithms
	}
	if p.leadsWithPrefixTable() && !p.InMetabox {
		f.Compat |= disk.CompatPlainPrefixes
	}
	if p.HasArchive {
		f.Incompat |= disk.IncompatDeviceTable
	}
	if p.Packed != nil {
		f.Incompat |= disk.IncompatFragments
	}
	for i, r := range p.Records {
		f.addRecord(p, p.Inodes[i], r)
	}
	// Older kernels take each pcluster to have one user. The bit that lifts this is that of fragments.
	if f.Incompat&disk.IncompatFragments == 0 && p.sharesPclusters() {
		f.Incompat |= disk.IncompatFragments
	}
	return f
}

func (f *Features) addRecord(p *Plan, n *tree.Inode, r Record) {
	if !r.Extended && n.Mtime.Sec != p.BaseTime.Sec || r.Form == EncodedExtents {
		f.Incompat |= disk.Incompat48Bit
	}
	if r.Form == Chunks || r.Form == ArchiveChunks {
		f.Incompat |= disk.IncompatChunks
	}
	if !r.Form.isCompressed() || r.Form == ListingFragment {
		return
	}
	coding := p.Data.File(n).Coding
	f.Algorithms |= 1 << coding.Algorithm
	f.Incompat |= disk.IncompatZeroPadding
	// Without codec settings Linux assumes LZ4 in pclusters of one block.
	if coding != (Coding{Algorithm: disk.AlgorithmLZ4}) {
		f.Incompat |= disk.IncompatConfigs
	}
	if r.Inline > 0 {
		f.Incompat |= disk.IncompatTailPacking
	}
}

// sharesPclusters reports whether any has two users, or is used in part.
func (p *Plan) sharesPclusters() bool {
	var offsets []int64
	for i, r := range p.Records {
		if !r.Form.isCompressed() || r.Form == ListingFragment {
			continue
		}
		for _, e := range p.Data.File(p.Inodes[i]).Extents {
			if e.Partial {
				return true
			}
			if e.Kind != pipeline.Hole && !e.Inline {
				offsets = append(offsets, e.Offset)
			}
		}
	}
	slices.Sort(offsets)
	count := len(offsets)
	return len(slices.Compact(offsets)) < count
}

// leadsWithPrefixTable reports whether the table of long prefixes is the first of the plan's bytes. Linux
// looks for it in the metabox, else in the packed inode, and else in the image.
func (p *Plan) leadsWithPrefixTable() bool { return len(p.Xattrs.prefixes) > 0 && p.Packed == nil }
