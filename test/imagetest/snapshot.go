package imagetest

import (
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
)

// The file types, as in st_mode.
const (
	FIFO        = 0o010000
	CharDevice  = 0o020000
	Directory   = 0o040000
	BlockDevice = 0o060000
	Regular     = 0o100000
	Symlink     = 0o120000
	Socket      = 0o140000
)

const (
	selinuxName    = "security.selinux"
	capabilityName = "security.capability"
	accessACLName  = "system.posix_acl_access"
	defaultACLName = "system.posix_acl_default"
)

// Hidden is the value of an xattr that the kernel lists but does not find by name.
const Hidden = "(listed, but not found by name)"

// Entry is all that can be seen of one path.
type Entry struct {
	Mode         uint32 // st_mode
	UID, GID     uint32
	Sec, Nsec    int64
	Size         int64  // of a regular file
	Digest       uint64 // of a regular file's data; 0 if it is empty
	Target       string
	Major, Minor uint32
	Xattrs       map[string]string

	Nlink uint32
	// Link is the least path of the same inode, if it has several.
	Link string
}

// Type returns the mode without its permission bits.
func (e Entry) Type() uint32 { return e.Mode & 0o170000 }

func (e Entry) mtime() time.Time { return time.Unix(e.Sec, e.Nsec) }

// Digest returns the Entry.Digest of data.
func Digest(data []byte) uint64 {
	if len(data) == 0 {
		return 0
	}
	return xxhash.Sum64(data)
}

// Snapshot is a tree by its paths, which start with a slash. The root is "/".
type Snapshot map[string]Entry

// Take reads all of a directory tree.
func Take(t testing.TB, dir string) Snapshot {
	t.Helper()
	if runtime.GOOS != "linux" {
		Missing(t, "Linux")
	}
	w := snapshotWalk{dir, make(Snapshot), make(map[[2]uint64][]string), make([]byte, 128<<10)}
	must(t, w.visit("/", fs.ModeDir))
	for _, paths := range w.paths {
		w.snapshot.link(paths)
	}
	return w.snapshot
}

// link marks paths as those of one inode.
func (s Snapshot) link(paths []string) {
	if len(paths) < 2 {
		return
	}
	least := slices.Min(paths)
	for _, path := range paths {
		e := s[path]
		e.Link = least
		s[path] = e
	}
}

type snapshotWalk struct {
	root     string
	snapshot Snapshot
	paths    map[[2]uint64][]string // by inode
	buffer   []byte
}

var listedTypes = map[uint32]fs.FileMode{
	FIFO: fs.ModeNamedPipe, CharDevice: fs.ModeDevice | fs.ModeCharDevice, Directory: fs.ModeDir,
	BlockDevice: fs.ModeDevice, Symlink: fs.ModeSymlink, Socket: fs.ModeSocket,
}

func (w *snapshotWalk) visit(name string, listedType fs.FileMode) error {
	e, id, err := lstat(w.root + name)
	if err != nil {
		return err
	}
	if _, twice := w.snapshot[name]; twice || listedTypes[e.Type()] != listedType {
		return fmt.Errorf("%q is listed twice, or with the type %v beside the mode %#o", name, listedType, e.Mode)
	}
	if others := w.paths[id]; len(others) > 0 {
		e.Digest = w.snapshot[others[0]].Digest
	} else if e.Size > 0 {
		e.Digest, err = w.digest(w.root + name)
	}
	w.snapshot[name], w.paths[id] = e, append(w.paths[id], name)
	if e.Type() != Directory {
		return err
	}
	entries, err := os.ReadDir(w.root + name)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = w.visit(path.Join(name, entries[i].Name()), entries[i].Type())
	}
	return err
}

func (w *snapshotWalk) digest(path string) (uint64, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	hash := xxhash.New()
	_, err = io.CopyBuffer(hash, struct{ io.Reader }{file}, w.buffer)
	return hash.Sum64(), err
}

// Paths returns the paths in byte order.
func (s Snapshot) Paths() []string { return slices.Sorted(maps.Keys(s)) }
