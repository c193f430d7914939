// Package pseudo reads mksquashfs's pseudo file definitions, and applies them to a tree. One line
// adds or changes one path:
//
//	PATH d MODE UID GID                  a directory
//	PATH c MODE UID GID MAJOR MINOR      a character device; b is a block device
//	PATH s MODE UID GID TARGET           a symlink
//	PATH i MODE UID GID s|f              a socket or a FIFO
//	PATH f MODE UID GID COMMAND          a file that holds what the command prints
//	PATH r MODE UID GID SIZE OFFSET 0|1  a file whose data follows the definitions
//	PATH m MODE UID GID                  changes what the source has
//	PATH x NAME=VALUE                    adds an xattr
//	PATH l HOSTPATH                      a file of the host; h follows a symlink
//	PATH L PATH                          a hard link to an earlier definition
//
// Each letter that has a MODE also has a capital, which takes a TIME before it.
package pseudo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/xattr"
)

// Definition is one line.
type Definition struct {
	origin string // a flag, or FILE:LINE
	text   string
	path   string
	letter byte // without the capital that adds a time

	inode    tree.Inode // the mode, the owner, and what else the type needs
	time     *time.Time
	argument string      // the command of f, or the path that l, h or L names
	xattr    xattr.Attr  // of x
	offset   int64       // of r's data
	data     io.ReaderAt // all that follows the definitions in r's file
	linkTo   *Definition // of L
}

func (d *Definition) wrap(err error) error {
	return fmt.Errorf("%s: %.200q: %w", d.origin, d.text, err)
}

// ParseDefault reads the value of -pd, a definition of a directory without its path.
func ParseDefault(text string) (*Definition, error) {
	d, err := parse("-pd", "/ "+text)
	if err == nil && d.letter != 'd' {
		return nil, errors.New("want d MODE UID GID, or D TIME MODE UID GID")
	}
	return d, err
}

func parse(origin, text string) (d *Definition, err error) {
	d = &Definition{origin: origin, text: text}
	name, rest := CutWord(text)
	letter, rest := CutWord(rest)
	if d.path, err = parsePath(name); err != nil {
		return d, err
	}
	switch letter {
	case "x":
		d.letter = 'x'
		d.xattr, err = ParseXattr(rest)
	case "L":
		name, _ = CutWord(rest)
		d.letter = 'L'
		d.argument, err = parsePath(name)
	case "l", "h":
		d.letter = letter[0]
		d.argument, _ = CutWord(rest)
	case "d", "c", "b", "s", "i", "f", "r", "m", "D", "C", "B", "S", "I", "F", "R", "M":
		d.letter = strings.ToLower(letter)[0]
		if rest, err = d.parseAttributes(rest, letter[0] != d.letter); err == nil {
			err = d.parseBody(rest)
		}
	default:
		err = fmt.Errorf("there is no pseudo file type %q", letter)
	}
	return d, err
}

// CutWord takes a first word, in which quotes and backslashes protect blanks.
func CutWord(text string) (word, rest string) {
	text = strings.TrimLeft(text, " \t")
	var out []byte
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && i+1 < len(text):
			i++
			out = append(out, text[i])
		case (c == ' ' || c == '\t') && !quoted:
			return string(out), strings.TrimLeft(text[i:], " \t")
		default:
			out = append(out, c)
		}
	}
	return string(out), ""
}

// longestPath is Linux's PATH_MAX, less the NUL.
const longestPath = 4095

func parsePath(name string) (string, error) {
	if name == "" || slices.Contains(strings.Split(name, "/"), "..") {
		return "", errors.New(`want a path without ".."`)
	}
	if len(name) > longestPath {
		return "", fmt.Errorf("the path is past the limit of %d bytes", longestPath)
	}
	return path.Join("/", name), nil
}

func (d *Definition) parseAttributes(text string, timed bool) (rest string, err error) {
	var timeText, modeText, user, group string
	if timed {
		timeText, text = CutWord(text)
		if d.time, err = cflag.ParseDate(timeText, time.Now()); err != nil {
			return "", err
		}
	}
	modeText, text = CutWord(text)
	user, text = CutWord(text)
	group, text = CutWord(text)
	mode, err := strconv.ParseUint(modeText, 8, 12)
	if err != nil {
		return "", fmt.Errorf("%q is not an octal mode", modeText)
	}
	uid, uidErr := cflag.ParseUser(user)
	gid, gidErr := cflag.ParseGroup(group)
	if err := cmp.Or(uidErr, gidErr); err != nil {
		return "", err
	}
	d.inode = tree.Inode{Mode: tree.Mode(mode), UID: *uid, GID: *gid}
	return text, nil
}

// parseBody reads what follows the owner.
func (d *Definition) parseBody(rest string) error {
	n, words := &d.inode, textfile.Fields(rest)
	switch {
	case d.letter == 'm' && len(words) == 0:
	case d.letter == 'd' && len(words) == 0:
		n.Mode |= tree.Directory
	case d.letter == 's' && len(words) > 0:
		n.Mode = tree.Symlink | 0o777
		n.SetTarget(rest)
	case d.letter == 'i' && slices.Equal(words, []string{"s"}):
		n.Mode |= tree.Socket
	case d.letter == 'i' && slices.Equal(words, []string{"f"}):
		n.Mode |= tree.FIFO
	case d.letter == 'f' && len(words) > 0:
		n.Mode, d.argument = n.Mode|tree.Regular, rest
	case d.letter == 'r' && len(words) == 3: // the third says whether to look for holes, which costs nothing
		n.Mode |= tree.Regular
		return d.parseRange(words[0], words[1])
	case (d.letter == 'c' || d.letter == 'b') && len(words) == 2:
		major, majorErr := cflag.ParseInt(words[0], 0, 1<<12-1)
		minor, minorErr := cflag.ParseInt(words[1], 0, 1<<20-1)
		n.Mode |= map[byte]tree.Mode{'c': tree.CharDevice, 'b': tree.BlockDevice}[d.letter]
		n.Device, _ = tree.MakeDevice(uint64(major), uint64(minor))
		return cmp.Or(majorErr, minorErr)
	default:
		return fmt.Errorf("wrong fields after the owner for type %c", d.letter)
	}
	return nil
}

func (d *Definition) parseRange(sizeText, offsetText string) error {
	size, sizeErr := strconv.ParseUint(sizeText, 10, 63)
	offset, offsetErr := strconv.ParseUint(offsetText, 10, 63)
	if sizeErr != nil || offsetErr != nil || size+offset > math.MaxInt64 {
		return errors.New("want a size and an offset in bytes")
	}
	d.inode.Size, d.offset = int64(size), int64(offset)
	return nil
}
