package action

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// measure is a number that tests can ask about.
type measure struct {
	only tree.Mode // the type of file that has it, or 0 for all
	of   func(file) int64
}

var measures = map[string]measure{
	"filesize":   {tree.Regular, func(f file) int64 { return f.inode.Size }},
	"tailsize":   {tree.Regular, func(f file) int64 { return f.inode.Size % f.BlockSize }},
	"dirsize":    {tree.Directory, hostSize},
	"size":       {0, hostSize},
	"fileblocks": {tree.Regular, hostBlocks},
	"dirblocks":  {tree.Directory, hostBlocks},
	"blocks":     {0, hostBlocks},
	"inode":      {0, func(f file) int64 { return int64(f.host().Inode) }},
	"nlink":      {0, func(f file) int64 { return int64(f.host().Links) }},
	"uid":        {0, func(f file) int64 { return int64(f.inode.UID) }},
	"gid":        {0, func(f file) int64 { return int64(f.inode.GID) }},
	"depth":      {0, func(f file) int64 { return int64(depth(f)) }},
	"dircount":   {tree.Directory, func(f file) int64 { return int64(len(f.inode.Entries())) }},
}

func hostSize(f file) int64   { return f.host().Size }
func hostBlocks(f file) int64 { return f.host().Blocks }

// depth is 1 for the entries of the root.
func depth(f file) int { return strings.Count(strings.TrimSuffix(f.path, "/"), "/") }

// numberTest reads NAME(<=4k), or NAME_range(1, 4k).
func numberTest(c call, m measure, isRange bool) (test, error) {
	count := 1
	if isRange {
		count = 2
	}
	if err := c.wantArguments(count); err != nil {
		return nil, err
	}
	least, _, firstErr := parseBounds(c.arguments[0])
	_, most, lastErr := parseBounds(c.arguments[count-1])
	return func(f file) bool {
		if m.only != 0 && f.inode.Mode.Type() != m.only {
			return false
		}
		value := m.of(f)
		return least <= value && value <= most
	}, cmp.Or(firstErr, lastErr)
}

var comparison = regexp.MustCompile(`^([<>]=?|[-+]|)(\d+)([kKmMgG]?)$`)

// parseBounds returns the numbers that a comparison such as ">4k" allows.
func parseBounds(text string) (least, most int64, err error) {
	match := comparison.FindStringSubmatch(text)
	if match == nil {
		return 0, 0, fmt.Errorf("%q is not a number such as 10, <4k or >=1M", text)
	}
	shift := map[string]int{"k": 10, "m": 20, "g": 30}[strings.ToLower(match[3])]
	n, err := strconv.ParseInt(match[2], 10, 63-shift)
	if err != nil {
		return 0, 0, fmt.Errorf("%q is too large", text)
	}
	n <<= shift
	switch match[1] {
	case "<", "-":
		return 0, n - 1, nil
	case "<=":
		return 0, n, nil
	case ">", "+":
		return n + 1, math.MaxInt64, nil
	case ">=":
		return n, math.MaxInt64, nil
	default:
		return n, n, nil
	}
}
