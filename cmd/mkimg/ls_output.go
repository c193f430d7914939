package main

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

var labelKey, accessACLKey, defaultACLKey = lookup.NewXattrKey(xattr.SELinux), lookup.NewXattrKey(xattr.AccessACL), lookup.NewXattrKey(xattr.DefaultACL)

// textListing prints as it goes, so its columns have fixed widths. Its writer keeps a write's error.
type textListing struct {
	out          *bufio.Writer
	escape       func(string) string
	long, labels bool
}

func (t *textListing) add(shown, _ string, n *lookup.Node) error {
	line, label := t.out.AvailableBuffer(), ""
	if t.labels {
		value, _, err := n.Xattr(labelKey)
		if err != nil {
			return err
		}
		label = fmt.Sprintf("%-40s ", t.escape(cmp.Or(strings.TrimSuffix(string(value), "\x00"), "?")))
	}
	if !t.long {
		_, _ = t.out.Write(fmt.Appendln(line, label+t.escape(shown)))
		return nil
	}
	mode, err := longMode(n)
	if err != nil {
		return err
	}
	size := strconv.FormatInt(n.Size, 10)
	switch n.Mode.Type() {
	case tree.CharDevice, tree.BlockDevice:
		size = fmt.Sprintf("%d, %d", n.Device.Major(), n.Device.Minor())
	case tree.Symlink:
		target, err := n.Target()
		if err != nil {
			return err
		}
		shown += " -> " + target
	}
	line = fmt.Appendf(line, "%s %3d %5d %5d %s%10s ", mode, n.Nlink, n.UID, n.GID, label, size)
	line = time.Unix(n.Mtime.Sec, 0).UTC().AppendFormat(line, time.DateTime)
	_, _ = t.out.Write(append(append(append(line, ' '), t.escape(shown)...), '\n'))
	return nil
}

func (t *textListing) finish() error { return nil }

// longMode returns the first column of ls -l, which ends in "+" if there is an ACL.
func longMode(n *lookup.Node) ([]byte, error) {
	text := []byte("?rwxrwxrwx ")
	text[0] = "?pc?d?b?-?l?s???"[n.Mode>>12]
	for i := range 9 {
		if n.Mode&(0o400>>i) == 0 {
			text[1+i] = '-'
		}
	}
	for i, letters := range [...]string{"sS", "sS", "tT"} {
		if execute := &text[3+3*i]; n.Mode&(0o4000>>i) != 0 && *execute == 'x' {
			*execute = letters[0]
		} else if n.Mode&(0o4000>>i) != 0 {
			*execute = letters[1]
		}
	}
	for _, key := range [...]lookup.XattrKey{accessACLKey, defaultACLKey} {
		if _, found, err := n.Xattr(key); err != nil {
			return nil, err
		} else if found {
			text[10] = '+'
		}
	}
	return text, nil
}

// listedEntry is an element of the array that ls --json prints.
type listedEntry struct {
	Path         string      `json:"path"`
	PathBase64   string      `json:"path_base64,omitempty"`
	Type         string      `json:"type"`
	Mode         string      `json:"mode"`
	UID          uint32      `json:"uid"`
	GID          uint32      `json:"gid"`
	Inode        uint64      `json:"inode"`
	Links        uint32      `json:"links"`
	Size         int64       `json:"size"`
	Mtime        int64       `json:"mtime"`
	MtimeNsec    uint32      `json:"mtime_nsec"`
	Target       string      `json:"target,omitempty"`
	TargetBase64 string      `json:"target_base64,omitempty"`
	Device       *[2]uint32  `json:"device,omitempty"`
	SHA256       string      `json:"sha256,omitempty"`
	Xattrs       []jsonXattr `json:"xattrs"`
}

// jsonListing prints an array with one element a line. Its writer keeps a write's error.
type jsonListing struct {
	describer
	out     *bufio.Writer
	started bool
}

func (j *jsonListing) add(_, path string, n *lookup.Node) error {
	e, err := j.describe(path, n)
	if err != nil {
		return err
	}
	entry := listedEntry{
		Path: path, PathBase64: exactBytes(path), Type: mtree.TypeName(n.Mode), Mode: fmt.Sprintf("%04o", uint16(n.Mode&tree.PermMask)),
		UID: n.UID, GID: n.GID, Inode: n.Number, Links: n.Nlink, Size: n.Size, Mtime: n.Mtime.Sec, MtimeNsec: n.Mtime.Nsec,
		Target: e.Target, TargetBase64: exactBytes(e.Target), SHA256: hex.EncodeToString(e.SHA256), Xattrs: jsonXattrs(e.Xattrs),
	}
	if kind := n.Mode.Type(); kind == tree.CharDevice || kind == tree.BlockDevice {
		entry.Device = &[2]uint32{n.Device.Major(), n.Device.Minor()}
	}
	line, err := json.Marshal(entry)
	if err != nil {
		return err
	}
	before := "["
	if j.started {
		before = ","
	}
	j.started = true
	_, _ = fmt.Fprintf(j.out, "%s\n  %s", before, line)
	return nil
}

func (j *jsonListing) finish() error {
	end := "[]\n"
	if j.started {
		end = "\n]\n"
	}
	_, err := j.out.WriteString(end)
	return err
}
