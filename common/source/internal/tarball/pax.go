package tarball

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

const (
	lostType       = "a tar member of unknown type is stored as a regular file"
	lostSolarisACL = "an ACL in Solaris tar's own header is left out"
	lostNFSACL     = "an NFSv4 ACL is left out"
	lostFlags      = "file flags, such as immutable, are left out"
	lostTrailer    = "data after the archive's end marker is left out"
)

// paxRecords holds the values that override a header's fields. An empty one overrides nothing.
type paxRecords struct {
	path, target, uid, gid, size, mtime, major, minor string

	sparse sparseRecords

	label         string // from GNU tar's --selinux
	labelBuffer   []byte
	flags, nfsACL string
	encoded       []xattr.Attr // libarchive's, as written
}

// parse applies global and then local records. Xattrs and ACLs go straight to m.
func (p *paxRecords) parse(m *load.Member, global, local string) error {
	*p = paxRecords{labelBuffer: p.labelBuffer, encoded: p.encoded[:0], sparse: sparseRecords{numbers: p.sparse.numbers[:0]}}
	for _, records := range [...]string{global, local} {
		for records != "" {
			key, value, rest, err := cutRecord(records)
			if err != nil {
				return err
			}
			p.set(m, key, value)
			records = rest
		}
	}
	if p.flags != "" {
		m.Losses = append(m.Losses, lostFlags)
	}
	if p.nfsACL != "" {
		m.Losses = append(m.Losses, lostNFSACL)
	}
	return p.settleXattrs(m)
}

// cutRecord splits off one "LENGTH KEY=VALUE\n". It skips NULs before it, which some programs pad
// with, and gives an empty key if nothing else is left.
func cutRecord(records string) (key, value, rest string, err error) {
	if records[0] == 0 {
		if records = strings.TrimLeft(records, "\x00"); records == "" {
			return "", "", "", nil
		}
	}
	length, digits := 0, 0
	for ; digits < len(records) && records[digits]-'0' < 10 && length <= len(records); digits++ {
		length = length*10 + int(records[digits]-'0')
	}
	if length > digits+1 && length <= len(records) && records[digits] == ' ' && records[length-1] == '\n' {
		if key, value, ok := strings.Cut(records[digits+1:length-1], "="); ok && key != "" {
			return key, value, records[length:], nil
		}
	}
	return "", "", "", fmt.Errorf("malformed pax record %q", records[:min(len(records), 60)])
}

func (p *paxRecords) set(m *load.Member, key, value string) {
	switch key {
	case "path":
		p.path = value
	case "linkpath":
		p.target = value
	case "uid":
		p.uid = value
	case "gid":
		p.gid = value
	case "size":
		p.size = value
	case "mtime":
		p.mtime = value
	case "SCHILY.devmajor":
		p.major = value
	case "SCHILY.devminor":
		p.minor = value
	case "SCHILY.acl.access":
		m.ACLs[0] = value
	case "SCHILY.acl.default":
		m.ACLs[1] = value
	case "SCHILY.acl.ace":
		p.nfsACL = value
	case "SCHILY.fflags":
		p.flags = value
	case "RHT.security.selinux":
		p.label = value
	default:
		if name, ok := strings.CutPrefix(key, "SCHILY.xattr."); ok {
			m.Xattrs = append(m.Xattrs, xattr.Attr{Name: name, Value: value})
		} else if name, ok := strings.CutPrefix(key, "LIBARCHIVE.xattr."); ok {
			p.encoded = append(p.encoded, xattr.Attr{Name: name, Value: value})
		} else if name, ok := strings.CutPrefix(key, "GNU.sparse."); ok {
			p.sparse.set(name, value)
		}
	}
}

// GNU tar escapes only these in the name of an xattr.
var gnuXattrEscapes = strings.NewReplacer("%3D", "=", "%25", "%")

// settleXattrs merges the three ways in which a member can give an xattr.
func (p *paxRecords) settleXattrs(m *load.Member) error {
	var twins map[string]bool // bsdtar writes both records, and escapes more than GNU tar in each
	for _, attr := range p.encoded {
		if strings.Contains(attr.Name, "%") {
			if twins == nil {
				twins = make(map[string]bool)
			}
			twins[attr.Name] = true
		}
	}
	plain, labelled := m.Xattrs, false
	m.Xattrs = m.Xattrs[:0]
	for _, attr := range plain {
		if twins[attr.Name] {
			continue
		}
		if strings.Contains(attr.Name, "%") {
			attr.Name = gnuXattrEscapes.Replace(attr.Name)
		}
		labelled = labelled || attr.Name == xattr.SELinux
		m.Xattrs = append(m.Xattrs, attr)
	}
	if p.label != "" && !labelled {
		// The record lacks the NUL that libselinux ends a label with.
		p.labelBuffer = append(append(p.labelBuffer[:0], strings.TrimSuffix(p.label, "\x00")...), 0)
		m.Xattrs = append(m.Xattrs, xattr.Attr{Name: xattr.SELinux, Value: load.View(p.labelBuffer)})
	}
	for _, attr := range p.encoded {
		name, nameErr := url.PathUnescape(attr.Name)
		value, valueErr := base64.RawStdEncoding.DecodeString(strings.TrimRight(attr.Value, "=\n"))
		if nameErr != nil || valueErr != nil {
			return fmt.Errorf("the xattr %s is badly encoded", load.Quote(attr.Name))
		}
		m.Xattrs = append(m.Xattrs, xattr.Attr{Name: name, Value: load.View(value)})
	}
	return nil
}

// readGlobalPax merges a global header into the earlier ones. It drops the records that mean
// nothing to a member, so that archives joined by the thousand stay within the limit.
func (r *Reader) readGlobalPax() error {
	body, err := r.appendBody(nil, maxPaxSize, "a global pax header")
	if err != nil {
		return err
	}
	var keys []string
	latest := make(map[string]string)
	for _, records := range [...]string{load.View(r.globalPax), load.View(body)} {
		for records != "" {
			key, _, rest, err := cutRecord(records)
			if err != nil {
				return err
			}
			if _, seen := latest[key]; !seen && key != "comment" {
				keys = append(keys, key)
			}
			latest[key], records = records[:len(records)-len(rest)], rest
		}
	}
	var merged []byte
	for _, key := range keys {
		merged = append(merged, latest[key]...)
	}
	if len(merged) > maxGlobalPaxSize {
		return fmt.Errorf("global pax records of %d bytes are past the limit of %d", len(merged), maxGlobalPaxSize)
	}
	r.globalPax = merged
	return nil
}

func parseDecimal(name, text string) (int64, error) {
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("the %s %s is not a 64-bit number", name, load.Quote(text))
	}
	return value, nil
}

// parsePaxTime reads decimal seconds. Digits below a nanosecond are dropped.
func parsePaxTime(text string) (tree.Time, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	sec, err := strconv.ParseInt(whole, 10, 64)
	var nsec uint32
	for i, scale := 0, uint32(1e8); i < len(fraction); i, scale = i+1, scale/10 {
		if fraction[i]-'0' > 9 {
			err = strconv.ErrSyntax
		}
		nsec += uint32(fraction[i]-'0') * scale
	}
	if err == nil && whole[0] == '-' && nsec > 0 {
		if sec, nsec = sec-1, 1e9-nsec; sec > 0 {
			err = strconv.ErrRange
		}
	}
	if err != nil {
		return tree.Time{}, errors.New("the mtime " + load.Quote(text) + " is not a time in seconds")
	}
	return tree.Time{Sec: sec, Nsec: nsec}, nil
}
