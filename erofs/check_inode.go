package erofs

import (
	"bytes"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

func (c *check) checkFields(n *node) {
	d := &n.fields
	if n.holder == nil {
		c.dataEnd = max(c.dataEnd, n.xattrEnd())
		if n.offset < c.headerEnd && n.xattrEnd() > disk.SuperblockOffset {
			c.fault(n.corrupt("the inode overlaps the superblock"))
		}
	}
	if d.Bit4 {
		c.need(n, disk.Incompat48Bit, "bit 4 of the inode format is set")
	}
	if !d.Extended && d.Mtime.Sec != 0 && !c.has(disk.Incompat48Bit) {
		c.warn("a compact inode has a time of its own, which Linux before 6.15 ignores")
	}
	if n.Size != 0 && !n.hasContent() {
		c.fault(n.corrupt("a special file has a size of %d", n.Size))
	}
}

// checkXattrs leaves errors in reading them to the caller, who meets them too.
func (c *check) checkXattrs(n *node) {
	for w := c.walkXattrs(n); w.next(); {
		stored, err := c.xattrBytes(&w.storedXattr, int(w.NameLength))
		if err != nil {
			return
		}
		if w.isShared() && w.shared.holder == nil {
			c.dataEnd = max(c.dataEnd, w.shared.end)
		}
		name := w.prefix + string(stored)
		namespace, _ := xattr.Split(name)
		switch index := w.baseIndex(); {
		case len(name) > disk.MaxNameLength:
			c.fault(n.corrupt("an xattr's name has %d bytes", len(name)))
		case bytes.IndexByte(stored, 0) >= 0:
			c.fault(n.corrupt("the xattr name %q holds a NUL", name))
		case index != uint8(namespace) && index != lustreIndex:
			c.fault(n.corrupt("the xattr %q has the name index %d, under which the kernel does not find it", name, index))
		default:
			continue
		}
		return
	}
}

// checkDirectory covers what ReadDir hides from its caller: the dots, and the stored types.
func (c *check) checkDirectory(dir *node, parent lookup.ID) {
	var (
		previous       []byte
		hasDot, hasTwo bool
		links          = uint32(2)
		found          = len(c.problems)
	)
	err := c.eachDirent(dir, func(d disk.Dirent, name []byte, _ int64) bool {
		id := lookup.ID(d.Nid)
		switch {
		case int(d.FileType) >= len(disk.FileTypes):
			c.fault(dir.corrupt("the entry %q has the unknown type %d", name, d.FileType))
		case bytes.Compare(previous, name) >= 0:
			if !isDotName(previous) && !isDotName(name) {
				links = 0 // the caller reports this one
				return false
			}
			c.fault(dir.corrupt("%q and %q are out of order", previous, name))
		case string(name) == "." && id != dir.ID:
			c.fault(dir.corrupt(`"." is nid %d, not %d`, id, dir.ID))
		case string(name) == ".." && id != parent:
			c.fault(dir.corrupt(`".." is nid %d, not %d`, id, parent))
		case isDotName(name):
			if d.FileType != 0 && disk.FileTypes[d.FileType] != tree.Directory {
				c.fault(dir.corrupt("%q does not have the type of a directory", name))
			}
			hasDot, hasTwo = hasDot || len(name) == 1, hasTwo || len(name) == 2
		case c.isDirectory(d):
			links++
		}
		previous = name
		return len(c.problems) == found
	})
	switch {
	case err != nil || links == 0 || len(c.problems) > found:
	case !hasTwo:
		c.fault(dir.corrupt(`the directory has no ".."`))
	case !hasDot && !dir.fields.Bit4:
		c.fault(dir.corrupt(`the directory has no "."`))
	case hasDot && dir.fields.Bit4:
		c.fault(dir.corrupt(`the directory stores a "." that its inode says it omits`))
	case dir.Nlink != links:
		c.fault(dir.corrupt("the link count is %d, and the subdirectories make it %d", dir.Nlink, links))
	}
}

func (c *check) isDirectory(d disk.Dirent) bool {
	if d.FileType != 0 {
		return disk.FileTypes[d.FileType] == tree.Directory
	}
	n, err := c.readNode(d.Nid)
	return err == nil && n.IsDir()
}
