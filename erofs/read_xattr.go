package erofs

import (
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// lustreIndex is reserved for a namespace that the kernel does not serve.
const lustreIndex = 5

// namePrefix is a long prefix.
type namePrefix struct {
	base uint8 // the index of the short one that it starts with
	text string
}

func shortPrefix(index uint8) (prefix string, known bool) {
	if index == lustreIndex {
		return "lustre.", true
	}
	prefix = xattr.Namespace(index).Prefix()
	return prefix, prefix != "" || xattr.Namespace(index) == xattr.Foreign
}

func (r *Reader) readLongPrefixes() error {
	table := &r.prefixTable
	if r.super.Compat&disk.CompatPlainPrefixes == 0 {
		table.holder = r.metabox
		if table.holder == nil {
			table.holder = r.packed
		}
	}
	table.start = int64(r.super.PrefixStart) * disk.XattrAlign
	table.end = table.start
	for i := range r.super.PrefixCount {
		record, end, err := readRecord(r.areaOf(table.holder), table.end)
		if err != nil {
			return fmt.Errorf("long xattr prefix %d: %w", i, err)
		}
		if len(record) == 0 || len(record)-1 > disk.MaxNameLength {
			return badSuperblock("long xattr prefix %d has %d bytes", i, len(record))
		}
		base, known := shortPrefix(record[0])
		if !known {
			return badSuperblock("long xattr prefix %d has the unknown name index %d", i, record[0])
		}
		r.longPrefixes, table.end = append(r.longPrefixes, namePrefix{record[0], base + string(record[1:])}), end
	}
	return nil
}

// storedXattr is an entry of which only the first four bytes have been read.
type storedXattr struct {
	disk.XattrEntry
	prefix string
	body   []byte // the name and the value, if it is inline
	shared stretch
}

func (x *storedXattr) isShared() bool { return x.shared.end != 0 }

// xattrBytes returns the first bytes of x's stored name and value.
func (r *Reader) xattrBytes(x *storedXattr, length int) ([]byte, error) {
	if !x.isShared() {
		return x.body[:length:length], nil
	}
	return r.areaOf(x.shared.holder).Bytes(x.shared.start+disk.XattrEntrySize, length)
}

// xattrWalk goes through one inode's xattrs in the kernel's order: inline ones, then shared ones.
type xattrWalk struct {
	storedXattr
	err error

	reader      *Reader
	inode       *node
	inline, ids []byte // what is left of each
}

func (r *Reader) walkXattrs(n *node) xattrWalk {
	w := xattrWalk{reader: r, inode: n}
	if !n.HasXattrs {
		return w
	}
	b, err := r.areaOf(n.holder).Bytes(n.xattrStart(), disk.XattrAreaSize(n.fields.XattrCount))
	if err != nil {
		w.err = err
		return w
	}
	idsEnd := disk.XattrHeaderSize + disk.XattrAlign*int(disk.ParseXattrHeader(b).SharedCount)
	switch {
	case len(b) == disk.XattrHeaderSize:
		w.err = n.corrupt("the xattr area is a header alone")
	case idsEnd > len(b):
		w.err = n.corrupt("the shared xattr ids overflow an area of %d bytes", len(b))
	default:
		w.ids, w.inline = b[disk.XattrHeaderSize:idsEnd], b[idsEnd:]
	}
	return w
}

// next steps to the next xattr. It returns false at the end, or when it has set w.err.
func (w *xattrWalk) next() bool {
	for w.err == nil && len(w.inline)+len(w.ids) > 0 {
		if len(w.inline) > 0 {
			w.err = w.takeInline()
		} else {
			w.err = w.takeShared()
		}
		if w.err != nil || w.Index == 0 && w.NameLength == 0 { // mkfs.erofs reserves room with these
			continue
		}
		known := false
		if w.Index < disk.LongPrefix {
			w.prefix, known = shortPrefix(w.Index)
		} else if i := int(w.Index - disk.LongPrefix); i < len(w.reader.longPrefixes) {
			w.prefix, known = w.reader.longPrefixes[i].text, true
		}
		if known {
			return true
		}
		w.err = w.inode.corrupt("an xattr has the unknown name index %#x", w.Index)
	}
	return false
}

func (w *xattrWalk) baseIndex() uint8 {
	if w.Index < disk.LongPrefix {
		return w.Index
	}
	return w.reader.longPrefixes[w.Index-disk.LongPrefix].base
}

func (w *xattrWalk) takeInline() error {
	w.XattrEntry = disk.ParseXattrEntry(w.inline)
	if w.Size() > len(w.inline) {
		return w.inode.corrupt("an xattr of %d bytes overflows the %d left in its area", w.Size(), len(w.inline))
	}
	w.body, w.inline = w.inline[disk.XattrEntrySize:], w.inline[w.Size():]
	return nil
}

func (w *xattrWalk) takeShared() error {
	r := w.reader
	w.shared.start = r.blockAt(disk.BlockAddr(r.super.XattrAddr)) + int64(le.Uint32(w.ids))*disk.XattrAlign
	w.ids = w.ids[disk.XattrAlign:]
	if r.super.Compat&disk.CompatSharedInMetabox != 0 {
		w.shared.holder = r.metabox
	}
	b, err := r.areaOf(w.shared.holder).Bytes(w.shared.start, disk.XattrEntrySize)
	if err != nil {
		return fmt.Errorf("a shared xattr: %w", err)
	}
	w.XattrEntry = disk.ParseXattrEntry(b)
	w.shared.end = w.shared.start + int64(w.Size())
	return nil
}

// Xattrs implements lookup.Backend.
func (r *Reader) Xattrs(n *lookup.Inode) ([]xattr.Attr, error) {
	var attrs []xattr.Attr
	total := 0
	w := r.walkXattrs(nodeOf(n))
	for w.next() {
		b, err := r.xattrBytes(&w.storedXattr, int(w.NameLength)+int(w.ValueLength))
		if err != nil {
			return nil, err
		}
		total += len(w.prefix) + len(b)
		if total > lookup.MaxXattrBytes {
			return nil, lookup.ExceedsLimit(lookup.MaxXattrBytes, "bytes of xattrs on one file")
		}
		both, split := w.prefix+string(b), len(w.prefix)+int(w.NameLength)
		attrs = append(attrs, xattr.Attr{Name: both[:split], Value: both[split:]})
	}
	return attrs, w.err
}

// ScanXattrs implements lookup.Backend.
func (r *Reader) ScanXattrs(n *lookup.Inode, key lookup.XattrKey) (lookup.XattrScan, error) {
	name := key.Name()
	scan := lookup.XattrScan{Bytes: disk.XattrHeaderSize}
	w := r.walkXattrs(nodeOf(n))
	for w.next() {
		scan.Entries++
		scan.Bytes += disk.XattrEntrySize
		if w.isShared() {
			scan.Bytes += disk.XattrAlign
		}
		length := int(w.NameLength)
		if len(w.prefix)+length != len(name) || name[:len(w.prefix)] != w.prefix {
			continue
		}
		b, err := r.xattrBytes(&w.storedXattr, length)
		if err != nil {
			return scan, err
		}
		scan.Bytes += length
		if string(b) != name[len(w.prefix):] {
			continue
		}
		b, err = r.xattrBytes(&w.storedXattr, length+int(w.ValueLength))
		if err != nil {
			return scan, err
		}
		scan.Found, scan.Value = true, b[length:]
		scan.Bytes += len(scan.Value)
		return scan, nil
	}
	return scan, w.err
}
