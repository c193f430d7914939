//go:build matrix && linux

package kernels

import (
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// modules returns the files of the named modules, each after those that it depends on. One that
// has no file is built into the kernel.
func (m machine) modules(t *testing.T, names ...string) (files []string) {
	var visit func(name string)
	visit = func(name string) {
		module, err := elf.Open(filepath.Join(m.folder, name+".ko"))
		if errors.Is(err, fs.ErrNotExist) {
			return
		}
		must(t, err)
		defer module.Close()
		info, err := module.Section(".modinfo").Data()
		must(t, err)
		for field := range strings.SplitSeq(string(info), "\x00") {
			if list, ok := strings.CutPrefix(field, "depends="); ok {
				for dependency := range strings.SplitSeq(list, ",") {
					visit(dependency)
				}
			}
		}
		if !slices.Contains(files, name+".ko") {
			files = append(files, name+".ko")
		}
	}
	for _, name := range names {
		visit(name)
	}
	return files
}

// cpioArchive holds programs at its top level, in the "newc" format that Linux unpacks.
func cpioArchive(files map[string][]byte) (archive []byte) {
	pad := func() { archive = append(archive, make([]byte, -len(archive)&3)...) }
	add := func(name string, mode int, content []byte) {
		archive = append(archive, "070701"...)
		// inode, mode, uid, gid, links, time, size, two device numbers in halves, name size, checksum
		for _, field := range [...]int{0, mode, 0, 0, 1, 0, len(content), 0, 0, 0, 0, len(name) + 1, 0} {
			archive = fmt.Appendf(archive, "%08x", field)
		}
		archive = append(archive, name+"\x00"...)
		pad()
		archive = append(archive, content...)
		pad()
	}
	for name, content := range files {
		add(name, 0o100755, content)
	}
	add("TRAILER!!!", 0, nil)
	return archive
}
