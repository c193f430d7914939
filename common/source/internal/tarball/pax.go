package tarball

import (
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/xattr"
)

const (
	lostType       = "a tar member of unknown type is stored as a regular file"
	lostSolarisACL = "an ACL in Solaris tar's own header is left out"
	lostPaxHeader  = "of several pax headers before one member, all but the last are left out"
	lostGlobalPax  = "a later global pax header ends the records of an earlier one, as in GNU tar"
	lostAfterNUL   = "what follows a NUL in a name is left out"
	lostAfterTime  = "what follows the number in a time is left out"
	lostOwner      = "the id 4294967295, which no one can have, is stored as 0"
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
		m.Lose(lostFlags)
	}
	if p.nfsACL != "" {
		m.Lose(lostNFSACL)
	}
	return p.settleXattrs(m)
}

// cutRecord splits off one "LENGTH KEY=VALUE\n". It skips NULs before it, which some programs pad
// with, and gives an empty key if nothing else is left.
func cutRecord(records string) (key, value, rest string, err error) {
	if records[0] == 0 {
		records = strings.TrimLeft(records, "\x00")
		if records == "" {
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
		p.path = nameOf(m, value)
	case "linkpath":
		p.target = nameOf(m, value)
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

// nameOf ends a path at a NUL, as tools in C do.
func nameOf(m *load.Member, value string) string {
	name, rest, _ := strings.Cut(value, "\x00")
	if strings.Trim(rest, "\x00") != "" {
		m.Lose(lostAfterNUL)
	}
	return name
}
