package android

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
)

// A rule table is records without a header, little-endian:
//
//	0        2      4     6     8              16
//	| length | mode | uid | gid | capabilities | pattern, NUL, padding to 8 |
const recordHeaderSize = 16

// MaxTableSize is the limit on one rule table.
const MaxTableSize = 1 << 20

// partitions may each have tables, which are tried in this order.
var partitions = []string{"system", "vendor", "oem", "odm", "product", "system_ext"}

// Rules are the rule tables of one product. The first rule that matches counts.
type Rules struct {
	dirs, files []rule
	// Paths lists the tables that were found.
	Paths []string
}

type rule struct {
	Entry
	matches glob.Matcher
}

// ReadRules reads PARTITION/etc/fs_config_dirs and fs_config_files below a product's output folder,
// or below the one above if that is its "system". A table need not exist.
func ReadRules(productOut string) (_ *Rules, err error) {
	if _, err := os.ReadDir(productOut); err != nil {
		return nil, err
	}
	if productOut = filepath.Clean(productOut); filepath.Base(productOut) == "system" {
		productOut = filepath.Dir(productOut)
	}
	r := new(Rules)
	if r.dirs, err = r.read(productOut, "fs_config_dirs", true); err != nil {
		return nil, err
	}
	if r.files, err = r.read(productOut, "fs_config_files", false); err != nil {
		return nil, err
	}
	r.dirs, r.files = append(r.dirs, defaultRules(defaultDirs, true)...), append(r.files, defaultRules(defaultFiles, false)...)
	return r, nil
}

func (r *Rules) read(productOut, name string, forDirs bool) (all []rule, err error) {
	for _, partition := range partitions {
		path := filepath.Join(productOut, partition, "etc", name)
		info, err := os.Stat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return nil, err
		case !info.Mode().IsRegular() || info.Size() > MaxTableSize:
			return nil, fmt.Errorf("%s: a rule table is a regular file of at most %d bytes", path, MaxTableSize)
		}
		table, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		rules, err := parseTable(table, forDirs)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all, r.Paths = append(all, rules...), append(r.Paths, path)
	}
	return all, nil
}

func parseTable(table []byte, forDirs bool) (rules []rule, err error) {
	le := binary.LittleEndian
	for offset := 0; offset < len(table); {
		record := table[offset:]
		if len(record) <= recordHeaderSize || int(le.Uint16(record)) > len(record) {
			return nil, fmt.Errorf("the record at byte %d is cut short", offset)
		}
		length := int(le.Uint16(record))
		pattern, _, ended := bytes.Cut(record[recordHeaderSize:max(length, recordHeaderSize)], []byte{0})
		if !ended {
			return nil, fmt.Errorf("the record at byte %d has no pattern that ends in a NUL", offset)
		}
		entry := Entry{
			Mode: tree.Mode(le.Uint16(record[2:])) & tree.PermMask,
			UID:  uint32(le.Uint16(record[4:])), GID: uint32(le.Uint16(record[6:])), Capabilities: le.Uint64(record[8:]),
		}
		matches, err := compile(string(pattern), forDirs)
		if err != nil {
			return nil, fmt.Errorf("the record at byte %d: %w", offset, err)
		}
		rules, offset = append(rules, rule{entry, matches}), offset+length
	}
	return rules, nil
}

// compile reads a glob in which "*" crosses slashes and a backslash is itself. A directory is looked
// up with a slash after it, so "/*" makes a pattern cover that directory and those below it.
func compile(pattern string, forDirs bool) (glob.Matcher, error) {
	if forDirs && !strings.HasSuffix(pattern, "/*") {
		pattern = strings.TrimSuffix(pattern, "/") + "/*"
	}
	return glob.Compile(strings.ReplaceAll(pattern, `\`, `\\`))
}

// nested lists where a partition lies on a device that keeps it inside another. A rule for
// vendor/bin also answers for system/vendor/bin.
var nested = []string{"system/product/", "system/system_ext/", "system/vendor/", "vendor/odm/"}

// Lookup implements Table.
func (r *Rules) Lookup(mountPoint, imagePath string, isDir bool) (Entry, error) {
	name := (strings.TrimSuffix(mountPoint, "/") + imagePath)[1:]
	rules, lastResort := r.files, Entry{Mode: 0o644}
	if isDir {
		name, rules, lastResort = strings.TrimSuffix(name, "/")+"/", r.dirs, Entry{Mode: 0o755}
	}
	names := []string{name}
	if slices.ContainsFunc(nested, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
		_, inner, _ := strings.Cut(name, "/")
		names = append(names, inner)
	}
	for _, rule := range rules {
		if slices.ContainsFunc(names, rule.matches) {
			return rule.Entry, nil
		}
	}
	return lastResort, nil
}
