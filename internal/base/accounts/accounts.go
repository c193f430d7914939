// Package accounts finds the numbers of users and groups in an image's own passwd and group files.
// The host's are never read: the same source must give the same image everywhere.
package accounts

import (
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/internal/base/textfile"
)

// The files, by their paths in the image.
const (
	PasswdFile = "/etc/passwd"
	GroupFile  = "/etc/group"
)

// MaxFileSize is the limit on either file.
const MaxFileSize = 64 << 20

// Root is user and group 0, also in an image that has no such files.
const Root = "root"

// MayBeFile reports whether a file of that name, in any directory, may be one that DB opens. A
// symlink can lead there.
func MayBeFile(name string) bool {
	return name == path.Base(PasswdFile) || name == path.Base(GroupFile)
}

// DB reads each file when it is first needed. It is not safe for concurrent use.
type DB struct {
	// Open opens a file of the image. Its errors name the path.
	Open func(path string) (io.ReadCloser, error)

	byFile map[string]map[string]uint32
}

// ID returns the number of the user, or else the group, that has a name.
func (db *DB) ID(name string, group bool) (uint32, error) {
	if name == Root {
		return 0, nil
	}
	path := PasswdFile
	if group {
		path = GroupFile
	}
	ids, err := db.read(path)
	if err != nil {
		return 0, fmt.Errorf("looking up %q: %w", name, err)
	}
	id, ok := ids[name]
	if !ok {
		return 0, fmt.Errorf("%s in the source has no %q; give a number", path, name)
	}
	return id, nil
}

func (db *DB) read(path string) (map[string]uint32, error) {
	if ids, done := db.byFile[path]; done {
		return ids, nil
	}
	r, err := db.Open(path)
	if err != nil {
		return nil, err
	}
	file, err := textfile.Decode(path, r, MaxFileSize)
	if err := errors.Join(err, r.Close()); err != nil {
		return nil, err
	}
	if db.byFile == nil {
		db.byFile = make(map[string]map[string]uint32)
	}
	db.byFile[path] = parse(file)
	return db.byFile[path], nil
}

// parse reads lines of NAME:PASSWORD:NUMBER:... As in the C library, the first line for a name
// counts, and one without a number, such as NIS's "+", is passed over.
func parse(file *textfile.File) map[string]uint32 {
	ids := make(map[string]uint32)
	for _, line := range file.Records() {
		fields := strings.SplitN(line, ":", 4)
		if _, seen := ids[fields[0]]; seen || len(fields) < 3 {
			continue
		}
		if id, err := strconv.ParseUint(textfile.Trim(fields[2]), 10, 32); err == nil {
			ids[fields[0]] = uint32(id)
		}
	}
	return ids
}
