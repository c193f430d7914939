package ls

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

var labelKey, accessACLKey, defaultACLKey = lookup.NewXattrKey(xattr.SELinux), lookup.NewXattrKey(xattr.AccessACL), lookup.NewXattrKey(xattr.DefaultACL)

// textListing prints as it goes, so its columns have fixed widths. Its writer keeps a write's error.
type textListing struct {
	out                         *bufio.Writer
	escape                      func(string) string
	long, labels, inodes, human bool

	started, inDirectory bool
}

// section sets a directory's entries apart by empty lines, as ls does.
func (t *textListing) section(title string) {
	if t.started && (title != "" || t.inDirectory) {
		_ = t.out.WriteByte('\n')
	}
	t.started, t.inDirectory = true, title != ""
	if t.inDirectory {
		_, _ = fmt.Fprintf(t.out, "%s:\n", t.escape(title))
	}
}

func (t *textListing) add(shown, _ string, n *lookup.Node) error {
	line, label := t.out.AvailableBuffer(), ""
	if t.inodes {
		line = fmt.Appendf(line, "%7d ", n.Number)
	}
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
	if t.human {
		size = humanSize(n.Size)
	}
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

// humanSize is as in ls -h: it rounds up, and gives a tenth only below 10.
func humanSize(size int64) string {
	if size < 1024 {
		return strconv.FormatInt(size, 10)
	}
	value, unit := float64(size)/1024, 0
	for ; math.Ceil(value) >= 1024; unit++ {
		value /= 1024
	}
	if tenths := math.Ceil(value * 10); tenths < 100 {
		return fmt.Sprintf("%.1f%c", tenths/10, "KMGTPE"[unit])
	}
	return fmt.Sprintf("%.0f%c", math.Ceil(value), "KMGTPE"[unit])
}

// longMode returns the first column of ls -l, which ends in "+" if there is an ACL.
func longMode(n *lookup.Node) ([]byte, error) {
	text := []byte(ModeString(n.Mode) + " ")
	for _, key := range [...]lookup.XattrKey{accessACLKey, defaultACLKey} {
		if _, found, err := n.Xattr(key); err != nil {
			return nil, err
		} else if found {
			text[10] = '+'
		}
	}
	return text, nil
}

// ModeString spells a type and permissions as ls does, such as "-rwsr-xr-x".
func ModeString(mode tree.Mode) string {
	text := []byte("?rwxrwxrwx")
	text[0] = "?pc?d?b?-?l?s???"[mode>>12]
	for i := range 9 {
		if mode&(0o400>>i) == 0 {
			text[1+i] = '-'
		}
	}
	for i, letters := range [...]string{"sS", "sS", "tT"} {
		if execute := &text[3+3*i]; mode&(0o4000>>i) != 0 && *execute == 'x' {
			*execute = letters[0]
		} else if mode&(0o4000>>i) != 0 {
			*execute = letters[1]
		}
	}
	return string(text)
}
