package rules

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	passwdFile = "/etc/passwd"
	groupFile  = "/etc/group"
	rootName   = "root"
)

// accounts finds users and groups in the tree's own files. The host's are never read.
type accounts struct {
	byFile map[string]map[string]uint32
}

func (a *accounts) id(files *treeFiles, path, name string) (uint32, error) {
	if name == rootName {
		return 0, nil
	}
	if a.byFile[path] == nil {
		if err := a.read(files, path); err != nil {
			return 0, fmt.Errorf("looking up %q: %w", name, err)
		}
	}
	id, ok := a.byFile[path][name]
	if !ok {
		return 0, fmt.Errorf("%s in the source has no %q; give a number", path, name)
	}
	return id, nil
}

func (a *accounts) read(files *treeFiles, path string) error {
	file, err := files.readText(path)
	if err != nil {
		return err
	}
	ids := make(map[string]uint32)
	for _, line := range file.Records() {
		fields := strings.SplitN(line, ":", 4)
		if _, seen := ids[fields[0]]; seen || len(fields) < 3 {
			continue
		}
		if id, err := strconv.ParseUint(fields[2], 10, 32); err == nil {
			ids[fields[0]] = uint32(id)
		}
	}
	if a.byFile == nil {
		a.byFile = make(map[string]map[string]uint32)
	}
	a.byFile[path] = ids
	return nil
}
