package tree

import "github.com/mkimg/mkimg/xattr"

// Mode is Linux's st_mode: a type and twelve permission bits.
type Mode uint16

// The file types, and the masks of a Mode's two parts.
const (
	FIFO        Mode = 0o010000
	CharDevice  Mode = 0o020000
	Directory   Mode = 0o040000
	BlockDevice Mode = 0o060000
	Regular     Mode = 0o100000
	Symlink     Mode = 0o120000
	Socket      Mode = 0o140000

	TypeMask Mode = 0o170000
	PermMask Mode = 0o007777
)

// Type returns the mode without its permission bits.
func (m Mode) Type() Mode { return m & TypeMask }

// Time is a moment as Linux keeps it. Nsec is below one second, also when Sec is negative.
type Time struct {
	Sec  int64
	Nsec uint32
}

// Device is a device number as both formats store it: a 12-bit major and a 20-bit minor.
type Device uint32

// MakeDevice packs a device number, and reports whether it fits. The layout is Linux's, which keeps
// the old 16-bit numbers as they were:
//
//	| minor, high 12 bits | major, 12 bits | minor, low 8 bits |
func MakeDevice(major, minor uint64) (Device, bool) {
	return Device(minor&0xFF | major<<8 | minor>>8<<20), major < 1<<12 && minor < 1<<20
}

// Major returns the major number.
func (d Device) Major() uint32 { return uint32(d) >> 8 & 0xFFF }

// Minor returns the minor number.
func (d Device) Minor() uint32 { return uint32(d)&0xFF | uint32(d)>>20<<8 }

// Inode is one file of any type. Hard links are entries that point at the same Inode.
// A build holds one for each file, so it is kept small.
type Inode struct {
	Size   int64 // of a regular file's data
	Mtime  Time
	Xattrs *xattr.Set
	UID    uint32
	GID    uint32
	Data   DataID // a regular file's data; NoData when Size is 0
	Device Device
	Nlink  uint32 // set by Freeze
	Index  uint32 // position in Tree.Inodes; set by Freeze
	Mode   Mode
	// Implied marks a directory that a source uses, and that none has described.
	Implied bool

	extra *extra
}

// extra holds what regular files, the most numerous, do without.
type extra struct {
	target  string
	entries []Entry
	byName  map[string]int32 // nil while entries are sorted
	parent  *Inode
}

// Target returns a symlink's target.
func (n *Inode) Target() string {
	if n.extra == nil {
		return ""
	}
	return n.extra.target
}

// SetTarget sets a symlink's target.
func (n *Inode) SetTarget(target string) { n.extra = &extra{target: target} }

// IsDir reports whether n is a directory.
func (n *Inode) IsDir() bool { return n.Mode.Type() == Directory }
