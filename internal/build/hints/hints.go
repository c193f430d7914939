// Package hints reads compress hints, the file by which Android's build chooses the cluster size and
// the codec of each path. A line is
//
//	SIZE [INDEX] REGEX
//
// and the first whose expression matches decides.
package hints

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

const (
	maxFileSize = 16 << 20
	maxRules    = 10_000 // each is tried on each path
	maxCluster  = 1 << 20
	block       = 4096
)

// A Rule is one line.
type Rule struct {
	ClusterSize int // 0 stores a file uncompressed
	Codec       int // a place in the build's list of codecs
	Line        int

	pattern *posixre.Regexp
}

// A Table is a whole file.
type Table struct {
	Rules []Rule
	// Dropped has a message for each rule that was left out, as mkfs.erofs leaves it out.
	Dropped []string
}

// Parse reads a table. name is for messages.
func Parse(name string, r io.Reader) (*Table, error) {
	file, err := textfile.Decode(name, r, maxFileSize)
	if err != nil {
		return nil, err
	}
	t := new(Table)
	for number, line := range file.Records() {
		rule, err := parseRule(line)
		rule.Line = number
		switch {
		case err != nil:
			return nil, file.Errorf(number, "%v", err)
		case len(t.Rules)+len(t.Dropped) == maxRules:
			return nil, file.Errorf(number, "the limit is %d hints", maxRules)
		case rule.ClusterSize%block != 0:
			t.Dropped = append(t.Dropped, file.Errorf(number, "%d is no multiple of 4096, so the hint is ignored", rule.ClusterSize).Error())
		default:
			t.Rules = append(t.Rules, rule)
		}
	}
	return t, nil
}

func parseRule(line string) (rule Rule, err error) {
	sizeField, expression := cutField(line)
	size, err := display.ParseSize(sizeField)
	switch {
	case err != nil || expression == "":
		return rule, fmt.Errorf("%q is not SIZE [INDEX] REGEX, such as 16384 ^system/lib/", line)
	case size < 0 || size > maxCluster:
		return rule, fmt.Errorf("a cluster of %s bytes: EROFS takes up to 1m", sizeField)
	}
	rule.ClusterSize = int(size)
	// An expression may hold blanks, so only a number with something after it is an index.
	if index, rest := cutField(expression); rest != "" && strings.Trim(index, "-0123456789") == "" {
		if rule.Codec, err = strconv.Atoi(index); err != nil || rule.Codec < 0 {
			return rule, fmt.Errorf("%s is not the index of a codec", index)
		}
		expression = rest
	}
	rule.pattern, err = posixre.Compile(expression)
	return rule, err
}

func cutField(text string) (field, rest string) {
	end := strings.IndexAny(text, " \t")
	if end < 0 {
		return text, ""
	}
	return text[:end], textfile.Trim(text[end:])
}

// Match returns the first rule for a path in the image. Expressions see it without its leading slash.
func (t *Table) Match(path string) (Rule, bool) {
	for _, rule := range t.Rules {
		if rule.pattern.MatchString(strings.TrimPrefix(path, "/")) {
			return rule, true
		}
	}
	return Rule{}, false
}
