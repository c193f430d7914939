package unsquashfs

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os/user"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/ls"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/display"
)

// listing says how paths are printed.
type listing struct {
	long, numeric bool
	concise       bool // no directory that holds something
	seconds, utc  bool
	allTime       *time.Time // stands for that of every entry
}

// list prints the selected paths, each behind the name of the destination.
func (j *job) list(ctx context.Context) error {
	out := bufio.NewWriter(j.env.Stdout)
	p := printer{listing: j.listing, escape: display.Names(j.env.Stdout), users: map[uint32]string{}, groups: map[uint32]string{}}
	err := j.walk(ctx, func(step lookup.Step) error {
		if shown, err := j.shows(step.Node); err != nil || !shown {
			return err
		}
		line, err := p.line(j.dest+strings.TrimSuffix(step.Path, "/"), step.Node)
		if err == nil {
			_, err = out.WriteString(line + "\n")
		}
		return err
	})
	return cmp.Or(err, out.Flush())
}

func (j *job) walk(ctx context.Context, visit func(lookup.Step) error) error {
	for step, err := range j.image.Root().WalkOnly("/", j.wants) {
		if err := cmp.Or(err, context.Cause(ctx)); err != nil {
			return err
		}
		if err := visit(step); err != nil {
			return err
		}
	}
	return nil
}

func (l *listing) shows(n *lookup.Node) (bool, error) {
	if !l.concise || !n.IsDir() {
		return true, nil
	}
	entries, err := n.Entries()
	return len(entries) == 0, err
}

type printer struct {
	listing
	escape        func(string) string
	users, groups map[uint32]string
}

// line keeps to the C tool's columns, in which the owner and the size share a fixed width:
//
//	-rw-r--r-- root/root                 3 2024-01-31 12:00 squashfs-root/etc/motd
//	crw-rw-rw- root/root             1,  3 2024-01-31 12:00 squashfs-root/dev/null
func (p *printer) line(path string, n *lookup.Node) (string, error) {
	if !p.long {
		return p.escape(path), nil
	}
	const ownerAndSize, deviceWidth = 26, len("255,255")
	owner := p.name(p.users, n.UID, userName) + "/" + p.name(p.groups, n.GID, groupName)
	width := max(ownerAndSize-len(owner), 0)
	size := fmt.Sprintf("%*d", width, n.Size)
	switch n.Mode.Type() {
	case tree.CharDevice, tree.BlockDevice:
		size = fmt.Sprintf("%*s%3d,%3d", max(width-deviceWidth, 0), " ", n.Device.Major(), n.Device.Minor())
	case tree.Symlink:
		target, err := n.Target()
		if err != nil {
			return "", &fs.PathError{Op: "read", Path: path, Err: err}
		}
		path += " -> " + target
	}
	modified := n.Mtime.Sec
	if p.allTime != nil {
		modified = p.allTime.Unix()
	}
	layout := "2006-01-02 15:04"
	if p.seconds {
		layout = time.DateTime
	}
	return fmt.Sprintf("%s %s %s %s %s", ls.ModeString(n.Mode), owner, size, p.moment(modified).Format(layout), p.escape(path)), nil
}

func (l *listing) moment(seconds int64) time.Time {
	if l.utc {
		return time.Unix(seconds, 0).UTC()
	}
	return time.Unix(seconds, 0)
}

// name returns what this machine calls an id, or else the number.
func (p *printer) name(known map[uint32]string, id uint32, lookUp func(id string) string) string {
	number := strconv.FormatUint(uint64(id), 10)
	if p.numeric {
		return number
	}
	if known[id] == "" {
		known[id] = cmp.Or(lookUp(number), number)
	}
	return known[id]
}

func userName(id string) string {
	if account, err := user.LookupId(id); err == nil {
		return account.Username
	}
	return ""
}

func groupName(id string) string {
	if group, err := user.LookupGroupId(id); err == nil {
		return group.Name
	}
	return ""
}
