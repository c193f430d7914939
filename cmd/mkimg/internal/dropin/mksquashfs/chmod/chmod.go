// Package chmod reads modes as chmod does: "644", or "u=rw,go+rX". No umask applies.
package chmod

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// Change is a mode as it was written. The nil Change leaves a mode alone.
type Change []step

// step is one operator with what follows it, such as the "+rX" of "go+rX".
type step struct {
	who      tree.Mode // the bits that it may touch
	operator byte
	letters  string
	octal    tree.Mode
}

var (
	clause   = regexp.MustCompile(`^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$`)
	operator = regexp.MustCompile(`[-+=][^-+=]*`)
	classes  = map[rune]tree.Mode{'u': 0o4700, 'g': 0o2070, 'o': 0o1007, 'a': tree.PermMask}
)

// Parse reads an octal or a symbolic mode.
func Parse(text string) (change Change, err error) {
	if octal, err := strconv.ParseUint(text, 8, 12); err == nil {
		return Change{{who: tree.PermMask, operator: '=', octal: tree.Mode(octal)}}, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		match := clause.FindStringSubmatch(part)
		if match == nil {
			return nil, fmt.Errorf("%q is not a mode such as 644 or u=rw,go+r", text)
		}
		var who tree.Mode
		for _, class := range match[1] {
			who |= classes[class]
		}
		if who == 0 { // unlike chmod, mksquashfs then leaves the special bits alone
			who = 0o777
		}
		for _, word := range operator.FindAllString(match[2], -1) {
			change = append(change, step{who: who, operator: word[0], letters: word[1:]})
		}
	}
	return change, nil
}

// Apply returns mode, which includes the file's type, after the change.
func (c Change) Apply(mode tree.Mode) tree.Mode {
	for _, s := range c {
		bits := s.bits(mode) & s.who
		switch s.operator {
		case '+':
			mode |= bits
		case '-':
			mode &^= bits
		default:
			mode = mode&^s.who | bits
		}
	}
	return mode
}

// bits returns what the letters stand for, in all three classes.
func (s step) bits(mode tree.Mode) tree.Mode {
	const everyClass = 0o111
	bits := s.octal
	for _, letter := range s.letters {
		switch letter {
		case 'r':
			bits |= 0o444
		case 'w':
			bits |= 0o222
		case 'x':
			bits |= 0o111
		case 'X':
			if mode.Type() == tree.Directory || mode&0o111 != 0 {
				bits |= 0o111
			}
		case 's':
			bits |= 0o6000
		case 't':
			bits |= 0o1000
		case 'u':
			bits |= mode >> 6 & 7 * everyClass
		case 'g':
			bits |= mode >> 3 & 7 * everyClass
		case 'o':
			bits |= mode & 7 * everyClass
		}
	}
	return bits
}
