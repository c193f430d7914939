package lookup

import (
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/tree"
)

var _ interface {
	fs.ReadDirFS
	fs.ReadFileFS
	fs.ReadLinkFS
	fs.StatFS
} = (*Image)(nil)

// resolveName is resolve for the names of io/fs.
func (img *Image) resolveName(op, name string, last lastName) (*Node, error) {
	if !fs.ValidPath(name) && !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return nil, pathError(op, name, fs.ErrInvalid)
	}
	n, err := img.resolve(name, last)
	return n, pathError(op, name, err)
}

// Open implements fs.FS. The file is an io.ReaderAt, an io.Seeker and an io.WriterTo, and a
// directory is an fs.ReadDirFile. Devices, FIFOs and sockets read as empty.
func (img *Image) Open(name string) (fs.File, error) {
	n, err := img.resolveName("open", name, followLink)
	if err != nil {
		return nil, err
	}
	if n.IsDir() {
		return &openDirectory{handle: handle{node: n, name: name}}, nil
	}
	f := &openFile{handle: handle{node: n, name: name}}
	if n.Mode.Type() != tree.Regular {
		f.data = img.storage.Data(img.backend, new(Inode))
		return f, nil
	}
	f.data, err = n.Data()
	if err != nil {
		return nil, pathError("open", name, err)
	}
	return f, nil
}

// Stat implements fs.StatFS. The result's Sys method returns the *Node.
func (img *Image) Stat(name string) (fs.FileInfo, error) { return img.stat("stat", name, followLink) }

// Lstat implements fs.ReadLinkFS.
func (img *Image) Lstat(name string) (fs.FileInfo, error) { return img.stat("lstat", name, keepLink) }

func (img *Image) stat(op, name string, last lastName) (fs.FileInfo, error) {
	n, err := img.resolveName(op, name, last)
	if err != nil {
		return nil, err
	}
	return fileInfo{path.Base(name), n}, nil
}

// ReadLink implements fs.ReadLinkFS.
func (img *Image) ReadLink(name string) (string, error) {
	n, err := img.resolveName("readlink", name, keepLink)
	if err != nil {
		return "", err
	}
	target, err := n.Target()
	return target, pathError("readlink", name, err)
}

// ReadDir implements fs.ReadDirFS.
func (img *Image) ReadDir(name string) ([]fs.DirEntry, error) {
	n, err := img.resolveName("readdir", name, followLink)
	if err != nil {
		return nil, err
	}
	return n.dirEntries(name)
}

// ReadFile implements fs.ReadFileFS, for files of up to MaxReadFile bytes.
func (img *Image) ReadFile(name string) ([]byte, error) {
	n, err := img.resolveName("read", name, followLink)
	if err != nil {
		return nil, err
	}
	if !n.IsDir() && n.Mode.Type() != tree.Regular {
		return []byte{}, nil
	}
	data, err := n.Data()
	if err == nil && n.Size > MaxReadFile {
		err = ExceedsLimit(MaxReadFile, "bytes in a file that is read whole")
	}
	if err == nil && n.Size > chunkSize {
		err = data.checkMap() // a damaged size shows before its memory is taken
	}
	if err != nil {
		return nil, pathError("read", name, err)
	}
	content := make([]byte, n.Size)
	count, err := data.ReadAt(content, 0)
	return content[:count], pathError("read", name, err)
}

func (n *Node) dirEntries(name string) ([]fs.DirEntry, error) {
	entries, err := n.Entries()
	dir := &handle{node: n, name: name}
	all, list := make([]dirEntry, len(entries)), make([]fs.DirEntry, len(entries))
	for i, entry := range entries {
		if entry.Type == 0 {
			child, err := n.image.Node(entry.ID)
			if err != nil {
				return list[:i], pathError("readdir", path.Join(name, entry.Name), err)
			}
			entry.Type = child.Mode.Type()
		}
		all[i] = dirEntry{entry, dir}
		list[i] = &all[i]
	}
	return list, pathError("readdir", name, err)
}

type dirEntry struct {
	entry Entry
	dir   *handle
}

func (e *dirEntry) Name() string      { return e.entry.Name }
func (e *dirEntry) IsDir() bool       { return e.entry.Type == tree.Directory }
func (e *dirEntry) Type() fs.FileMode { return fileMode(e.entry.Type) }
func (e *dirEntry) String() string    { return fs.FormatDirEntry(e) }

func (e *dirEntry) Info() (fs.FileInfo, error) {
	n, err := e.dir.node.image.Node(e.entry.ID)
	if err != nil {
		return nil, pathError("lstat", path.Join(e.dir.name, e.entry.Name), err)
	}
	return fileInfo{e.entry.Name, n}, nil
}

type fileInfo struct {
	name string
	node *Node
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.node.Size }
func (i fileInfo) Mode() fs.FileMode  { return fileMode(i.node.Mode) }
func (i fileInfo) ModTime() time.Time { return time.Unix(i.node.Mtime.Sec, int64(i.node.Mtime.Nsec)) }
func (i fileInfo) IsDir() bool        { return i.node.IsDir() }
func (i fileInfo) Sys() any           { return i.node }
func (i fileInfo) String() string     { return fs.FormatFileInfo(i) }

var fileTypes = [16]fs.FileMode{
	tree.FIFO >> 12:        fs.ModeNamedPipe,
	tree.CharDevice >> 12:  fs.ModeDevice | fs.ModeCharDevice,
	tree.Directory >> 12:   fs.ModeDir,
	tree.BlockDevice >> 12: fs.ModeDevice,
	tree.Symlink >> 12:     fs.ModeSymlink,
	tree.Socket >> 12:      fs.ModeSocket,
}

func fileMode(m tree.Mode) fs.FileMode {
	mode := fileTypes[m>>12] | fs.FileMode(m)&fs.ModePerm
	for i, special := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if m&(0o1000<<i) != 0 {
			mode |= special
		}
	}
	return mode
}
