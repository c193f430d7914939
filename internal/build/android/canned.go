package android

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// Canned is a table of lines PATH UID GID MODE [KEY=VALUE...].
type Canned struct {
	name    string
	entries map[string]Entry // by path, without a leading slash
	// Sloppy describes the first line, if any, with a number that Android reads without complaint
	// as another, such as "system" as 0.
	Sloppy string
}

// ParseCanned reads a table. As in Android, a comment or an empty line is an error, and of two lines
// for one path the last counts.
func ParseCanned(file *textfile.File) (*Canned, error) {
	c := &Canned{name: file.Name, entries: make(map[string]Entry)}
	for number, line := range file.Lines() {
		name, entry, sloppy, err := parseLine(line)
		if err != nil {
			return nil, file.Errorf(number, "%w", err)
		}
		if sloppy != "" && c.Sloppy == "" {
			c.Sloppy = file.Errorf(number, "%s", sloppy).Error()
		}
		c.entries[name] = entry
	}
	return c, nil
}

func parseLine(line string) (name string, entry Entry, sloppy string, err error) {
	if strings.HasPrefix(line, " ") { // the root, whose path is empty
		line = "/" + line
	}
	fields := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' })
	if len(fields) < 4 {
		return "", entry, "", errors.New("want PATH UID GID MODE with spaces between; Android takes no comment and no empty line")
	}
	number := func(text string, base int) uint64 {
		value, exact := cNumber(text, base)
		if !exact && sloppy == "" {
			sloppy = fmt.Sprintf("%.40q is no proper number, and Android reads it as %d", text, value)
		}
		return value
	}
	entry.UID, entry.GID = uint32(number(fields[1], 10)), uint32(number(fields[2], 10))
	entry.Mode = tree.Mode(number(fields[3], 8)) & tree.PermMask
	for _, field := range fields[4:] {
		if mask, ok := strings.CutPrefix(field, "capabilities="); ok {
			entry.Capabilities = number(mask, 0)
			break
		}
	}
	return strings.TrimPrefix(fields[0], "/"), entry, sloppy, nil
}

// numberStarts matches the digits that strtol takes, by base. In base 0 a prefix gives the base.
var numberStarts = map[int]*regexp.Regexp{
	8:  regexp.MustCompile(`^[-+]?[0-7]+`),
	10: regexp.MustCompile(`^[-+]?[0-9]+`),
	0:  regexp.MustCompile(`^[-+]?(0[xX][0-9a-fA-F]+|0[0-7]*|[0-9]+)`),
}

// cNumber reads as much of a number as there is, like C's strtol, and reports whether that was all.
func cNumber(text string, base int) (value uint64, exact bool) {
	digits := numberStarts[base].FindString(text)
	signed, err := strconv.ParseInt(digits, base, 64)
	return uint64(signed), err == nil && digits == text && signed >= 0
}

// Lookup implements Table. The root has the empty path, wherever the image is mounted.
func (c *Canned) Lookup(mountPoint, imagePath string, _ bool) (Entry, error) {
	name := ""
	if imagePath != "/" {
		name = path.Join(mountPoint, imagePath)[1:]
	}
	entry, ok := c.entries[name]
	if !ok {
		return entry, fmt.Errorf("%s has no line for %q; its paths start with the mount point, which is %q", c.name, "/"+name, mountPoint)
	}
	return entry, nil
}
