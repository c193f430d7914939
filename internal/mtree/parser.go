package mtree

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// Limits.
const (
	// MaxSize is the limit on a manifest's bytes: some five million labelled entries.
	MaxSize = 1 << 30
	// MaxPath is the limit on a path's bytes. In the relative form a short line names a long path.
	MaxPath = 64 << 10
	// maxLines is the limit on lines, each of which may take a few hundred bytes of memory.
	maxLines = 10_000_000
	// All paths together may have pathAllowance bytes, and pathGrowth times as many as the text.
	pathAllowance, pathGrowth = 16 << 20, 64
	// maxDefaultXattrs is the limit on the xattrs that /set gives to every later entry.
	maxDefaultXattrs = 64
)

// Manifest is a parsed manifest.
type Manifest struct {
	Records []Record
	// AllXattrs says that each record lists all the xattrs of its path, as a Writer's do.
	AllXattrs bool
	// Nested holds the lines whose name has no slash, and so lies in the directory of an earlier such
	// line. It is empty if the manifest has a "..", which shows that its author knows the rule.
	Nested map[int]bool
}

type parser struct {
	manifest Manifest
	defaults Record // from /set
	dir      string // what a name without a slash is relative to
	goesUp   bool   // there was a ".."
	budget   int64  // bytes left for paths
}

// Parse reads a manifest. An error names the file and the line.
func Parse(file *textfile.File) (*Manifest, error) {
	if file.LineCount() > maxLines {
		return nil, fmt.Errorf("%s: past the limit of %d lines", file.Name, maxLines)
	}
	p := parser{dir: "/", budget: pathAllowance}
	var words []string // of a statement, which may go on over several lines
	start := 0
	for number, line := range file.Lines() {
		line = textfile.Trim(line)
		p.budget += pathGrowth * int64(len(line))
		if words == nil {
			start = number
			if err := p.readVersion(line); err != nil {
				return nil, file.Errorf(number, "%w", err)
			}
		}
		more, continued := splitLine(line)
		words = append(words, more...)
		if continued {
			continue
		}
		if err := p.statement(words, start); err != nil {
			return nil, file.Errorf(start, "%w", err)
		}
		words = nil
	}
	if words != nil {
		return nil, file.Errorf(start, "the file ends after a backslash")
	}
	return &p.manifest, nil
}

// splitLine returns the words before any comment, and whether the next line goes on with them.
func splitLine(line string) (words []string, continued bool) {
	words = textfile.Fields(line)
	if comment := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); comment >= 0 {
		return words[:comment], false
	}
	if backslashes := len(line) - len(strings.TrimRight(line, `\`)); backslashes%2 == 1 {
		return textfile.Fields(line[:len(line)-1]), true
	}
	return words, false
}

func (p *parser) readVersion(line string) error {
	if !strings.HasPrefix(line, "#mkimg") {
		return nil
	}
	given, ok := strings.CutPrefix(strings.Join(textfile.Fields(line), " "), versionMark)
	number, err := strconv.Atoi(given)
	if !ok || err != nil {
		return nil // an ordinary comment
	}
	if number != version {
		return fmt.Errorf("a manifest of version %d needs a newer mkimg; this one reads version %d", number, version)
	}
	p.manifest.AllXattrs = true
	return nil
}

func (p *parser) statement(words []string, line int) error {
	if len(words) == 0 {
		return nil
	}
	switch words[0] {
	case "/set":
		if err := p.defaults.setAll(words[1:]); err != nil {
			return err
		}
		if len(p.defaults.Xattrs) > maxDefaultXattrs {
			return fmt.Errorf("/set is past the limit of %d xattrs", maxDefaultXattrs)
		}
		return nil
	case "/unset":
		return p.defaults.unsetAll(words[1:])
	case "..":
		p.dir, p.goesUp, p.manifest.Nested = path.Dir(p.dir), true, nil
		return nil
	default:
		return p.entry(words[0], words[1:], line)
	}
}

func (p *parser) entry(word string, keywords []string, line int) error {
	record := p.defaults
	record.Line = line
	if err := record.setAll(keywords); err != nil {
		return err
	}
	relative := !strings.Contains(word, "/")
	base := "/"
	if relative {
		base = p.dir
	}
	var err error
	if record.Path, err = parsePath(base, word); err != nil {
		return err
	}
	p.budget -= int64(len(record.Path))
	if p.budget < 0 {
		return fmt.Errorf("the relative names make paths past the limit of %d times the manifest's size", pathGrowth)
	}
	if relative && p.dir != "/" && !p.goesUp {
		if p.manifest.Nested == nil {
			p.manifest.Nested = make(map[int]bool)
		}
		p.manifest.Nested[line] = true
	}
	if relative && record.Mode.Type() == tree.Directory {
		p.dir = record.Path
	}
	p.manifest.Records = append(p.manifest.Records, record)
	return nil
}

func parsePath(base, word string) (string, error) {
	name, err := unescape(word)
	if err != nil {
		return "", err
	}
	if strings.Contains("/"+name+"/", "/../") {
		return "", fmt.Errorf(`the path %q contains ".."`, name)
	}
	if name == "" {
		return "", errors.New("an empty path")
	}
	if len(base)+len(name) > MaxPath {
		return "", fmt.Errorf("a path is past the limit of %d bytes", MaxPath)
	}
	return path.Join(base, name), nil
}
