package selinux

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/textfile"
)

// Limits. The reference policy has 5,000 rules in 300 KiB.
const (
	maxFileSize    = 16 << 20
	maxPatternSize = 16 << 10
)

// Open reads the file_contexts file at path, and the files beside it that add to it: those whose
// names go on with .homedirs, .local, .subs and .subs_dist. An error names the file and the line.
func Open(path string) (*Contexts, error) {
	return Load(path, func(name string) (io.ReadCloser, error) { return os.Open(name) })
}

// Load is Open for files that are not the host's. For a missing file, open returns an error that
// matches fs.ErrNotExist.
func Load(path string, open func(name string) (io.ReadCloser, error)) (*Contexts, error) {
	c := &Contexts{plain: make(map[string][]*rule), patterns: make(map[string][]*rule)}
	for _, part := range []struct {
		suffix string
		read   func(*textfile.File) error
	}{
		{"", func(f *textfile.File) error { return c.readRules(f, true) }},
		{".homedirs", func(f *textfile.File) error { return c.readRules(f, false) }},
		{".local", func(f *textfile.File) error { return c.readRules(f, false) }},
		{".subs", func(f *textfile.File) error { return readAliases(f, &c.aliases[0]) }},
		{".subs_dist", func(f *textfile.File) error { return readAliases(f, &c.aliases[1]) }},
	} {
		file, err := readFile(path+part.suffix, open)
		if part.suffix != "" && errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil {
			err = part.read(file)
		}
		if err != nil {
			return nil, err
		}
	}
	if c.count == 0 {
		return nil, fmt.Errorf("%s has no rules", path)
	}
	return c, nil
}

// compiledMagic starts the output of sefcontext_compile.
const compiledMagic = "\x8a\xff\x7c\xf9"

func readFile(name string, open func(string) (io.ReadCloser, error)) (*textfile.File, error) {
	r, err := open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(len(compiledMagic)); string(start) == compiledMagic {
		return nil, fmt.Errorf("%s is compiled; give the text file_contexts that it was made from", name)
	}
	return textfile.Decode(name, buffered, maxFileSize)
}

func (c *Contexts) readRules(file *textfile.File, main bool) error {
	for line, text := range file.Records() {
		r, err := parseRule(fields(text))
		if err == nil {
			r.file, r.line = file.Name, line
			err = c.add(r, main)
		}
		if err != nil {
			return file.Errorf(line, "%w", err)
		}
	}
	return nil
}

func (c *Contexts) add(r *rule, main bool) error {
	c.count++
	r.rank = c.count
	if r.shape != plainPath {
		dir := r.prefix[:strings.LastIndexByte(r.prefix, '/')+1]
		c.patterns[dir], c.longest = append(c.patterns[dir], r), max(c.longest, len(dir))
		return nil
	}
	// For one plain path the later file wins, and within a file the earlier line.
	rivals, at := c.plain[r.prefix], 0
	for ; at < len(rivals) && rivals[at].file == r.file; at++ {
		rival := rivals[at]
		if main && rival.label != r.label && (r.takes(rival.fileType) || rival.takes(r.fileType)) {
			// setfiles refuses this too, and releases of libselinux differ on the winner.
			return fmt.Errorf("line %d gives %q another label", rival.line, r.prefix)
		}
		if rival.takes(r.fileType) {
			return nil
		}
	}
	c.plain[r.prefix] = slices.Insert(rivals, at, r)
	return nil
}

// fields returns the words of a line, up to a comment.
func fields(line string) []string {
	words := textfile.Fields(line)
	if comment := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); comment >= 0 {
		return words[:comment]
	}
	return words
}

var fileTypes = map[string]fs.FileMode{
	"--": 0,
	"-d": fs.ModeDir,
	"-l": fs.ModeSymlink,
	"-c": fs.ModeDevice | fs.ModeCharDevice,
	"-b": fs.ModeDevice,
	"-p": fs.ModeNamedPipe,
	"-s": fs.ModeSocket,
}

func parseRule(words []string) (_ *rule, err error) {
	if len(words) < 2 || len(words) > 3 {
		return nil, errors.New("want PATTERN [TYPE] LABEL")
	}
	r := &rule{fileType: anyType, label: words[len(words)-1]}
	if len(words) == 3 {
		var known bool
		r.fileType, known = fileTypes[words[1]]
		if !known {
			return nil, fmt.Errorf("unknown file type %.80q: want --, -d, -l, -c, -b, -p or -s", words[1])
		}
	}
	if r.label == "<<none>>" {
		r.label = ""
	} else if !isLabel(r.label) {
		return nil, fmt.Errorf("%.80q is not a label: want USER:ROLE:TYPE[:LEVEL] or <<none>>", r.label)
	}
	if len(words[0]) > maxPatternSize {
		return nil, fmt.Errorf("a pattern is past the limit of %d bytes", maxPatternSize)
	}
	if r.pattern, err = compile(words[0]); err != nil {
		return nil, fmt.Errorf("pattern %.80q: %w", words[0], err)
	}
	return r, nil
}

// isLabel also keeps out a policy's sources, whose gen_context(...) only m4 can expand.
func isLabel(text string) bool {
	odd := func(r rune) bool { return r <= ' ' || r > '~' || r == '(' || r == '"' }
	return strings.Count(text, ":") >= 2 && text[0] != ':' && text[len(text)-1] != ':' &&
		!strings.Contains(text, "::") && !strings.ContainsFunc(text, odd)
}

func readAliases(file *textfile.File, aliases *[]alias) error {
	for line, text := range file.Records() {
		words := fields(text)
		if len(words) != 2 {
			return file.Errorf(line, "want ALIAS PATH")
		}
		*aliases = append(*aliases, alias{words[0], words[1]})
	}
	return nil
}
