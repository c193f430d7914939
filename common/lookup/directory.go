package lookup

import (
	"bytes"
	"io/fs"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// Entry is a name in a directory.
type Entry struct {
	Name string
	ID   ID
	Type tree.Mode // as the directory gives it, or 0 if it does not
}

// Entries returns a directory's entries in byte order of their names, without "." and "..".
//
// A name that no file may have, or one that is repeated or out of order, is ErrCorrupt. With an
// error come the entries before it.
func (n *Node) Entries() ([]Entry, error) {
	var (
		entries []Entry
		names   strings.Builder // growing leaves earlier names where they are
	)
	err := n.scan(func(e RawEntry) {
		if names.Cap()-names.Len() < len(e.Name) {
			names.Reset()
			names.Grow(len(e.Name) + int(min(n.Size/2, 16<<10)))
		}
		start := names.Len()
		names.Write(e.Name)
		entries = append(entries, Entry{names.String()[start:], e.ID, e.Type})
	})
	return entries, err
}

// scan passes on a directory's entries as long as they are sound.
func (n *Node) scan(use func(RawEntry)) error {
	if !n.IsDir() {
		return errNotDirectory
	}
	var (
		previous = make([]byte, 0, MaxNameLength)
		count    int64
		fault    error
	)
	err := n.image.backend.ReadDir(n.Inode, func(e RawEntry) bool {
		count++
		if count > n.image.storage.options.MaxEntries {
			fault = n.image.tooManyEntries()
		} else {
			fault = checkName(e.Name, previous)
		}
		if fault == nil {
			previous = append(previous[:0], e.Name...)
			use(e)
		}
		return fault == nil
	})
	if fault != nil {
		return fault
	}
	return err
}

func (img *Image) tooManyEntries() error {
	return ExceedsLimit(img.storage.options.MaxEntries, "entries (Options.MaxEntries)")
}

func checkName(name, previous []byte) error {
	switch order := bytes.Compare(previous, name); {
	case len(name) == 0 || len(name) > MaxNameLength:
		return corrupt("a name has %d bytes, not 1 to %d", len(name), MaxNameLength)
	case string(name) == "." || string(name) == ".." || bytes.IndexByte(name, '/') >= 0 || bytes.IndexByte(name, 0) >= 0:
		return corrupt("the name %q is not allowed", name)
	case order == 0:
		return corrupt("the name %q is repeated", name)
	case order > 0:
		return corrupt("the name %q is out of order, after %q", name, previous)
	}
	return nil
}

// Child returns what a directory holds under one name, or else fs.ErrNotExist.
func (n *Node) Child(name string) (*Node, error) {
	id, err := n.find(name)
	if err != nil {
		return nil, err
	}
	return n.image.Node(id)
}

func (n *Node) find(name string) (ID, error) {
	if !n.IsDir() {
		return 0, errNotDirectory
	}
	if name == "" || name == "." || name == ".." || len(name) > MaxNameLength {
		return 0, fs.ErrNotExist
	}
	var (
		id    ID
		found bool
		err   error
	)
	if index := n.nameIndex(); index != nil {
		id, found, err = index.find(n, name)
	} else {
		id, found, err = n.image.backend.Lookup(n.Inode, name)
	}
	if err == nil && !found {
		err = fs.ErrNotExist
	}
	return id, err
}
