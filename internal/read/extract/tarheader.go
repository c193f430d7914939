package extract

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tarformat"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

var tarTypes = map[tree.Mode]byte{
	tree.Regular: tarformat.TypeRegular, tree.Symlink: tarformat.TypeSymlink, tree.Directory: tarformat.TypeDirectory,
	tree.CharDevice: tarformat.TypeCharDevice, tree.BlockDevice: tarformat.TypeBlockDevice, tree.FIFO: tarformat.TypeFIFO,
}

// tarHeader is that of one member. archive/tar will not do: it writes no holes, and refuses an xattr
// with "=" in its name.
type tarHeader struct {
	entry   *mtree.Entry
	name    string
	link    string // the target of a symlink or a hard link
	size    int64
	block   tarformat.Header
	records []byte
	binary  bool // a name in the records is not UTF-8
}

func newTarHeader(e *mtree.Entry, style *Style) *tarHeader {
	h := &tarHeader{entry: e, name: style.tarName(e.Path), link: e.Target}
	if e.Mode.Type() == tree.Directory {
		h.name += "/"
	}
	if e.HardLink == "" {
		h.size = e.Size
	} else {
		h.link = style.tarName(e.HardLink)
	}
	return h
}

// makeSparse turns the member into one of GNU's sparse format 1.0 that stores size bytes.
func (h *tarHeader) makeSparse(size int64) {
	h.record("GNU.sparse.major", "1")
	h.record("GNU.sparse.minor", "0")
	h.nameRecord("GNU.sparse.name", h.name)
	h.record("GNU.sparse.realsize", strconv.FormatInt(h.size, 10))
	// A reader that does not know the format must not give the map and the data the file's name.
	h.name, h.size = "./GNUSparseFile.0"+h.entry.Path, size
	h.name = h.name[:min(len(h.name), tarformat.NameField.Length)]
}

// encode returns the header, after a pax header for what it cannot hold.
func (h *tarHeader) encode() []byte {
	e := h.entry
	kind := tarTypes[e.Mode.Type()]
	if e.HardLink != "" {
		kind = tarformat.TypeHardLink
	}
	h.text(tarformat.NameField, "path", h.name)
	h.text(tarformat.TargetField, "linkpath", h.link)
	h.number(tarformat.ModeField, "", int64(e.Mode&tree.PermMask))
	h.number(tarformat.UIDField, "uid", int64(e.UID))
	h.number(tarformat.GIDField, "gid", int64(e.GID))
	h.number(tarformat.SizeField, "size", h.size)
	h.number(tarformat.MajorField, "", int64(e.Device.Major()))
	h.number(tarformat.MinorField, "", int64(e.Device.Minor()))
	if !h.block.SetOctal(tarformat.MtimeField, e.Mtime.Sec) || e.Mtime.Nsec != 0 {
		h.record("mtime", paxTime(e.Mtime))
	}
	for _, attr := range e.Xattrs {
		h.xattr(attr)
	}
	if h.records == nil {
		return h.seal(kind)
	}
	if h.binary {
		h.record("hdrcharset", "BINARY")
	}
	var pax tarHeader
	pax.text(tarformat.NameField, "", "./PaxHeaders")
	for _, f := range []tarformat.Field{tarformat.ModeField, tarformat.UIDField, tarformat.GIDField, tarformat.MtimeField} {
		pax.block.SetOctal(f, 0)
	}
	pax.block.SetOctal(tarformat.SizeField, int64(len(h.records)))
	return append(padded(append(pax.seal(tarformat.TypePax), h.records...)), h.seal(kind)...)
}

func (h *tarHeader) seal(kind byte) []byte {
	h.block[tarformat.TypeOffset] = kind
	copy(h.block.Bytes(tarformat.MagicField), tarformat.UstarMagic)
	copy(h.block.Bytes(tarformat.VersionField), "00")
	h.block.SetChecksum()
	return h.block[:]
}

func (h *tarHeader) text(f tarformat.Field, key, value string) {
	if copy(h.block.Bytes(f), value) < len(value) {
		h.nameRecord(key, value)
	}
}

func (h *tarHeader) number(f tarformat.Field, key string, value int64) {
	if !h.block.SetOctal(f, value) {
		h.record(key, strconv.FormatInt(value, 10))
	}
}

func (h *tarHeader) nameRecord(key, name string) {
	h.binary = h.binary || !utf8.ValidString(name)
	h.record(key, name)
}

// record adds a pax record, whose length counts its own digits.
func (h *tarHeader) record(key, value string) {
	rest := len(key) + len(value) + len(" =\n")
	length := rest + len(strconv.Itoa(rest))
	length = rest + len(strconv.Itoa(length))
	h.records = fmt.Appendf(h.records, "%d %s=%s\n", length, key, value)
}

var xattrNameEscaper = strings.NewReplacer("%", "%25", "=", "%3D")

func (h *tarHeader) xattr(attr xattr.Attr) {
	name := xattrNameEscaper.Replace(attr.Name)
	if name != attr.Name { // bsdtar undoes the escapes only in its own record
		h.record("LIBARCHIVE.xattr."+name, base64.RawStdEncoding.EncodeToString([]byte(attr.Value)))
	}
	h.record("SCHILY.xattr."+name, attr.Value)
	// Container tools read an ACL as an xattr, and GNU tar and bsdtar as text.
	if kind, isACL := strings.CutPrefix(attr.Name, "system.posix_acl_"); isACL {
		if acl, err := xattr.DecodeACL(attr.Value); err == nil && !acl.IsEmpty() {
			h.record("SCHILY.acl."+kind, acl.String())
		}
	}
}

// paxTime writes a time as a decimal number, in which the fraction has the sign of the whole.
func paxTime(t tree.Time) string {
	if t.Nsec == 0 {
		return strconv.FormatInt(t.Sec, 10)
	}
	sign := ""
	if t.Sec < 0 {
		sign, t = "-", tree.Time{Sec: -(t.Sec + 1), Nsec: 1e9 - t.Nsec}
	}
	return strings.TrimRight(fmt.Sprintf("%s%d.%09d", sign, t.Sec, t.Nsec), "0")
}

func padded(p []byte) []byte { return append(p, zeros[:tarformat.Padding(int64(len(p)))]...) }
