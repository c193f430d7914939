package metadata

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// PrefixCount returns the number of long prefixes.
func (p *XattrPlan) PrefixCount() int { return len(p.prefixes) }

// PrefixTable returns the table of long prefixes, which holds no address.
func (p *XattrPlan) PrefixTable() (table []byte) {
	inOrder := func(a, b string) int { return cmp.Compare(p.prefixes[a], p.prefixes[b]) }
	for _, prefix := range slices.SortedFunc(maps.Keys(p.prefixes), inOrder) {
		namespace, infix := xattr.Split(prefix)
		table = append(le.AppendUint16(table, uint16(1+len(infix))), byte(namespace))
		table = disk.Pad(append(table, infix...), disk.XattrAlign)
	}
	return table
}

func (p *XattrPlan) appendEntry(dst []byte, attr xattr.Attr) []byte {
	index, name := p.prefixes.split(attr.Name)
	return disk.AppendXattr(dst, index, name, attr.Value)
}

func (p *XattrPlan) sharedTable() []byte {
	table := make([]byte, 0, p.sharedSize)
	for _, attr := range p.shared {
		table = p.appendEntry(table, attr)
	}
	return table
}

func (p *XattrPlan) encodeAreas(a *Addresses, noFilter bool) [][]byte {
	encoded := make([][]byte, len(p.areas))
	for i := 1; i < len(p.areas); i++ {
		encoded[i] = p.encodeArea(p.areas[i], a.SharedXattrs-a.XattrOrigin, noFilter)
	}
	return encoded
}

// encodeArea takes how far the shared table lies from the origin of ids.
func (p *XattrPlan) encodeArea(area xattrArea, sharedStart int64, noFilter bool) []byte {
	header := disk.XattrHeader{Filter: bloom.Empty}
	var ids, inline []byte
	for i, attr := range area.attrs {
		// The filter hashes the name after its short prefix, whatever long one it is stored under.
		namespace, suffix := xattr.Split(attr.Name)
		header.Filter = header.Filter.With(bloom.KeyOf(uint8(namespace), suffix))
		if area.isShared[i] {
			ids = le.AppendUint32(ids, uint32((sharedStart+p.sharedOffsets[attr])/disk.XattrAlign))
			header.SharedCount++
		} else {
			inline = p.appendEntry(inline, attr)
		}
	}
	if noFilter {
		header.Filter = 0
	}
	return slices.Concat(header.Append(nil), ids, inline)
}
