package extract

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

const tarBlock = 512

// field is a part of a ustar header.
type field struct{ start, end int }

var (
	nameField     = field{0, 100}
	modeField     = field{100, 108}
	uidField      = field{108, 116}
	gidField      = field{116, 124}
	sizeField     = field{124, 136}
	timeField     = field{136, 148}
	checksumField = field{148, 156}
	typeField     = field{156, 157}
	linkField     = field{157, 257}
	magicField    = field{257, 265}
	majorField    = field{329, 337}
	minorField    = field{337, 345}
)

var tarTypes = map[tree.Mode]string{
	tree.Regular: "0", tree.Symlink: "2", tree.CharDevice: "3", tree.BlockDevice: "4", tree.Directory: "5", tree.FIFO: "6",
}

const hardLinkType, paxType = "1", "x"

// tarHeader is that of one member. archive/tar will not do: it writes no holes, and refuses an xattr
// with "=" in its name.
type tarHeader struct {
	entry   *mtree.Entry
	name    string
	size    int64
	block   [tarBlock]byte
	records []byte
	binary  bool // a name in the records is not UTF-8
}

func newTarHeader(e *mtree.Entry) *tarHeader {
	h := &tarHeader{entry: e, name: "." + e.Path}
	if e.Mode.Type() == tree.Directory && e.Path != "/" {
		h.name += "/"
	}
	if e.HardLink == "" {
		h.size = e.Size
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
	h.name = h.name[:min(len(h.name), nameField.end)]
}

// encode returns the header, after a pax header for what it cannot hold.
func (h *tarHeader) encode() []byte {
	e := h.entry
	kind, link := tarTypes[e.Mode.Type()], e.Target
	if e.HardLink != "" {
		kind, link = hardLinkType, "."+e.HardLink
	}
	h.text(nameField, "path", h.name)
	h.text(linkField, "linkpath", link)
	h.number(modeField, "", int64(e.Mode&tree.PermMask))
	h.number(uidField, "uid", int64(e.UID))
	h.number(gidField, "gid", int64(e.GID))
	h.number(sizeField, "size", h.size)
	h.number(majorField, "", int64(e.Device.Major()))
	h.number(minorField, "", int64(e.Device.Minor()))
	if !h.octal(timeField, e.Mtime.Sec) || e.Mtime.Nsec != 0 {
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
	pax.text(nameField, "", "./PaxHeaders")
	for _, f := range []field{modeField, uidField, gidField, timeField} {
		pax.octal(f, 0)
	}
	pax.octal(sizeField, int64(len(h.records)))
	return append(padded(append(pax.seal(paxType), h.records...)), h.seal(kind)...)
}

func (h *tarHeader) seal(kind string) []byte {
	copy(h.at(typeField), kind)
	copy(h.at(magicField), "ustar\x0000")
	copy(h.at(checksumField), "        ")
	sum := 0
	for _, b := range h.block {
		sum += int(b)
	}
	copy(h.at(checksumField), fmt.Sprintf("%06o\x00", sum))
	return h.block[:]
}

func (h *tarHeader) at(f field) []byte { return h.block[f.start:f.end] }

func (h *tarHeader) text(f field, key, value string) {
	if copy(h.at(f), value) < len(value) {
		h.nameRecord(key, value)
	}
}

func (h *tarHeader) number(f field, key string, value int64) {
	if !h.octal(f, value) {
		h.record(key, strconv.FormatInt(value, 10))
	}
}

// octal reports whether the value fits. If not, the field is zero.
func (h *tarHeader) octal(f field, value int64) bool {
	digits := h.at(f)[:f.end-f.start-1]
	fits := value >= 0 && value>>(3*len(digits)) == 0
	if !fits {
		value = 0
	}
	for i := len(digits) - 1; i >= 0; i, value = i-1, value>>3 {
		digits[i] = '0' + byte(value&7)
	}
	return fits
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

func padding(length int64) int64 { return -length & (tarBlock - 1) }

func padded(p []byte) []byte { return append(p, zeros[:padding(int64(len(p)))]...) }
