package tarball

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/xattr"
)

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
