//go:build unix

package hostdir

import (
	"cmp"
	"context"
	"crypto/sha256"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// hardLinks finds the names that are one file.
//
// A device and an inode number do not prove that. bindfs, and any FUSE or network mount that joins
// several file systems, shows different files with the same pair. So all that stat and the xattrs
// say must be equal too. Where the file system is not trusted, so must the data, and a file gets no
// more names than its link count.
type hardLinks struct {
	files map[likeness]*linkedFile
}

// likeness is what all names of one file have in common.
type likeness struct {
	id       fileID
	size     int64
	mtime    tree.Time
	xattrs   *xattr.Set
	target   string
	uid, gid uint32
	device   tree.Device
	mode     tree.Mode
}

type linkedFile struct {
	inode *tree.Inode // nil until the first name is in the tree
	doubt *doubt      // nil if the file system is trusted
}

// doubt is what tells apart the files of one likeness.
type doubt struct {
	first hostFile // the first name of that likeness; its data is read only if a second comes
	ctime tree.Time
	// twins holds the last file with each proof. It is nil until a second name comes.
	twins map[proof]*twin
}

type proof struct {
	ctime  tree.Time
	digest [sha256.Size]byte
}

type twin struct {
	file  *linkedFile
	names uint64 // so far
}

// find returns the file that e is a name of, which may be new.
func (h *hardLinks) find(ctx context.Context, e *scanned) (*linkedFile, error) {
	m := &e.meta
	key := likeness{e.id, m.Size, m.Mtime, m.Xattrs, m.Target(), m.UID, m.GID, m.Device, m.Mode}
	file := h.files[key]
	switch {
	case file == nil:
		file = new(linkedFile)
		if !e.trusted() {
			file.doubt = &doubt{first: e.file(), ctime: e.ctime}
		}
		if h.files == nil {
			h.files = make(map[likeness]*linkedFile)
		}
		h.files[key] = file
		return file, nil
	case file.doubt == nil:
		return file, nil
	default:
		return file.findTwin(ctx, e)
	}
}

// findTwin is find among the files of one likeness, of which f came first.
func (f *linkedFile) findTwin(ctx context.Context, e *scanned) (*linkedFile, error) {
	d := f.doubt
	if d.twins == nil {
		first, err := prove(ctx, d.first, d.ctime)
		if err != nil {
			return nil, err
		}
		d.twins = map[proof]*twin{first: {file: f, names: 1}}
	}
	given, err := prove(ctx, e.file(), e.ctime)
	if err != nil {
		return nil, err
	}
	t := d.twins[given]
	if t == nil || t.names >= e.names {
		t = &twin{file: new(linkedFile)}
		d.twins[given] = t
	}
	t.names++
	return t.file, nil
}

func prove(ctx context.Context, file hostFile, ctime tree.Time) (proof, error) {
	if file.size == 0 {
		return proof{ctime: ctime}, nil
	}
	r, err := file.Open()
	if err != nil {
		return proof{}, err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, &content.WatchedReader{Ctx: ctx, From: r})
	return proof{ctime, [sha256.Size]byte(hash.Sum(nil))}, cmp.Or(err, r.Close())
}
