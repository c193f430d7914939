package ls

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/getfattr"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/internal/read/extract"
)

// describer gives the listings for programs all there is to know of an entry.
type describer struct {
	digests    bool
	firstPaths map[lookup.ID]string
}

func (describer) section(string) {}

func (d describer) describe(path string, n *lookup.Node) (*mtree.Entry, error) {
	e, err := extract.Describe(path, n)
	if err != nil {
		return nil, err
	}
	if first, met := d.firstPaths[n.ID]; met && first != path {
		e.HardLink = first
	} else if n.Nlink > 1 && !n.IsDir() {
		d.firstPaths[n.ID] = path
	}
	if !d.digests || n.Mode.Type() != tree.Regular {
		return e, nil
	}
	data, err := n.Data()
	if err == nil {
		err = extract.CheckDataIsHere(n)
	}
	if err != nil {
		return nil, err
	}
	hash := sha256.New()
	_, err = data.WriteTo(hash)
	e.SHA256 = hash.Sum(nil)
	return e, err
}

type manifestListing struct {
	describer
	out *mtree.Writer
}

func (m *manifestListing) add(_, path string, n *lookup.Node) error {
	e, err := m.describe(path, n)
	if err == nil {
		_ = m.out.Write(e) // finish reports it, once
	}
	return err
}

func (m *manifestListing) finish() error { return m.out.Flush() }

// Entry is an element of the array that ls --json prints.
type Entry struct {
	Path         string           `json:"path"`
	PathBase64   string           `json:"path_base64,omitempty"`
	Type         string           `json:"type"`
	Mode         string           `json:"mode"`
	UID          uint32           `json:"uid"`
	GID          uint32           `json:"gid"`
	Inode        uint64           `json:"inode"`
	Links        uint32           `json:"links"`
	Size         int64            `json:"size"`
	Mtime        int64            `json:"mtime"`
	MtimeNsec    uint32           `json:"mtime_nsec"`
	Target       string           `json:"target,omitempty"`
	TargetBase64 string           `json:"target_base64,omitempty"`
	Device       *[2]uint32       `json:"device,omitempty"`
	SHA256       string           `json:"sha256,omitempty"`
	Xattrs       []getfattr.Xattr `json:"xattrs"`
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
	entry := Entry{
		Path: path, PathBase64: display.ExactBytes(path), Type: mtree.TypeName(n.Mode), Mode: fmt.Sprintf("%04o", uint16(n.Mode&tree.PermMask)),
		UID: n.UID, GID: n.GID, Inode: n.Number, Links: n.Nlink, Size: n.Size, Mtime: n.Mtime.Sec, MtimeNsec: n.Mtime.Nsec,
		Target: e.Target, TargetBase64: display.ExactBytes(e.Target), SHA256: hex.EncodeToString(e.SHA256), Xattrs: getfattr.ForJSON(e.Xattrs),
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
