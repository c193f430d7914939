package tree

import (
	"slices"
	"strings"
)

// Entry is a name in a directory.
type Entry struct {
	Name  string
	Inode *Inode
}

// Entries returns a directory's entries in byte order of their names, without "." and "..".
// The slice is valid until the directory changes.
func (n *Inode) Entries() []Entry {
	if n.extra == nil {
		return nil
	}
	if n.extra.byName != nil {
		slices.SortFunc(n.extra.entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
		n.extra.byName = nil
	}
	return n.extra.entries
}

// Parent returns the directory above a directory, as Freeze found it. The root is its own parent.
func (n *Inode) Parent() *Inode { return n.directory().parent }

// Child returns the inode that a directory has under name, or nil.
func (n *Inode) Child(name string) *Inode {
	if n.extra == nil {
		return nil
	}
	if i, ok := n.extra.find(name); ok {
		return n.extra.entries[i].Inode
	}
	return nil
}

// SetChild adds or replaces a directory's entry.
func (n *Inode) SetChild(name string, child *Inode) {
	d := n.directory()
	i, ok := d.find(name)
	if ok {
		d.entries[i].Inode = child
		return
	}
	if d.byName == nil {
		if len(d.entries)-i <= longestShift {
			d.entries = slices.Insert(d.entries, i, Entry{name, child})
			return
		}
		d.index()
	}
	d.byName[name] = int32(len(d.entries))
	d.entries = append(d.entries, Entry{name, child})
}

// RemoveChild removes a directory's entry, if it has one of that name.
func (n *Inode) RemoveChild(name string) {
	d := n.directory()
	i, ok := d.find(name)
	if !ok {
		return
	}
	if d.byName == nil {
		if len(d.entries)-i <= longestShift {
			d.entries = slices.Delete(d.entries, i, i+1)
			return
		}
		d.index()
	}
	last := len(d.entries) - 1
	d.entries[i] = d.entries[last]
	d.byName[d.entries[i].Name] = int32(i)
	d.entries = d.entries[:last]
	delete(d.byName, name)
}

// trim gives back the room that directories kept for more entries, and counts the entries below n.
func (n *Inode) trim() (count int) {
	entries := n.Entries()
	if spare := cap(entries) - len(entries); spare > len(entries)/4 {
		n.extra.entries = slices.Clone(entries)
	}
	for _, entry := range entries {
		if entry.Inode.IsDir() {
			count += entry.Inode.trim()
		}
	}
	return count + len(entries)
}

// longestShift is how many entries are moved to keep a directory sorted. Past it a map is
// cheaper, and the directory is sorted once, when it is next listed.
const longestShift = 512

func (n *Inode) directory() *extra {
	if n.extra == nil {
		n.extra = new(extra)
	}
	return n.extra
}

func (d *extra) find(name string) (int, bool) {
	if d.byName != nil {
		i, ok := d.byName[name]
		return int(i), ok
	}
	if count := len(d.entries); count == 0 || d.entries[count-1].Name < name {
		return count, false
	}
	return slices.BinarySearchFunc(d.entries, name, func(e Entry, name string) int { return strings.Compare(e.Name, name) })
}

func (d *extra) index() {
	d.byName = make(map[string]int32, len(d.entries))
	for i, entry := range d.entries {
		d.byName[entry.Name] = int32(i)
	}
}
