package disk

import "github.com/mkimg/mkimg/common/tree"

const (
	DirentSize    = 12
	MaxNameLength = 255
)

// Dirent is an entry of a directory. Names rise over all its blocks, and each block is whole in itself:
//
//	| dirent 0 | ... | dirent n-1 | name 0 | ... | name n-1 | zeros |
type Dirent struct {
	Nid        Nid      // 0
	NameOffset uint16   // 8: from the block's start; entry 0's is 12*n
	FileType   FileType // 10
}

func ParseDirent(b []byte) Dirent {
	return Dirent{Nid(le.Uint64(b)), le.Uint16(b[8:]), FileType(b[10])}
}

func (d Dirent) Append(dst []byte) []byte {
	dst = le.AppendUint16(le.AppendUint64(dst, uint64(d.Nid)), d.NameOffset)
	return append(dst, byte(d.FileType), 0)
}

// FileType is an index of FileTypes; 0 means unknown.
type FileType uint8

var FileTypes = [...]tree.Mode{
	0, tree.Regular, tree.Directory, tree.CharDevice, tree.BlockDevice, tree.FIFO, tree.Socket, tree.Symlink,
}

func FileTypeOf(mode tree.Mode) FileType {
	for t, m := range FileTypes {
		if m == mode.Type() {
			return FileType(t)
		}
	}
	return 0
}
