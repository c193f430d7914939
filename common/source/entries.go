package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// Entry is a file of any type that a program adds itself. Entries behave as the members of a tar
// do: missing directories are made, and a later entry replaces an earlier one of its path.
type Entry struct {
	Path string // "/" is the root
	// Mode holds the type, such as fs.ModeDir, and the permissions.
	Mode     fs.FileMode
	UID, GID uint32
	ModTime  time.Time // the zero Time means the start of 1970
	Xattrs   map[string]string

	// Data is a regular file's content. It is not used after the entry was added.
	Data []byte
	// Open gives Size bytes of content instead. It is called later, from any goroutine. If the
	// context ends, a call of it or of its reader is not waited for.
	Open func() (io.ReadCloser, error)
	Size int64

	Target       string // of a symlink
	Major, Minor uint32 // of a device
	// HardLink makes this one more path of the entry at that path. Only Path counts then.
	HardLink string
}

// Entries returns the source that holds the given entries.
func Entries(entries ...Entry) Source {
	return Generate(func(add func(Entry) error) error {
		for _, e := range entries {
			if err := add(e); err != nil {
				return err
			}
		}
		return nil
	})
}

// Generate returns the source whose entries generate adds one by one, while Load runs. So they
// need not all be in memory. add is not safe for concurrent use, and its first error fails the Load.
// Load waits for generate, so one that may stall must watch the context itself.
func Generate(generate func(add func(Entry) error) error) Source {
	if generate == nil {
		return &nilSource{what: "function"}
	}
	return &generatedSource{generate: generate}
}

type generatedSource struct {
	resources
	generate func(add func(Entry) error) error
}

func (s *generatedSource) load(l *load.Loader) error {
	b := l.NewBuilder(l.Tree.Root, load.MarkersAreFiles)
	var failure error
	err := s.generate(func(e Entry) error {
		if failure != nil {
			return failure
		}
		m, err := e.member(l.Ctx)
		if err == nil {
			err = b.Add(m)
		}
		if err != nil {
			failure = fmt.Errorf("%s: %w", load.Quote(e.Path), err)
		}
		return failure
	})
	if err != nil {
		return err
	} else if failure != nil {
		return failure
	}
	return b.Finish()
}

func (e *Entry) member(ctx context.Context) (*load.Member, error) {
	if e.HardLink != "" {
		return &load.Member{Path: e.Path, IsLink: true, Target: e.HardLink}, nil
	}
	m := &load.Member{
		Path: e.Path, Target: e.Target, Major: uint64(e.Major), Minor: uint64(e.Minor), Data: entryData{e},
		Meta: tree.Inode{Mode: modeOf(e.Mode), UID: e.UID, GID: e.GID, Mtime: timeOf(e.ModTime), Size: int64(len(e.Data))},
	}
	if e.Open != nil {
		m.Meta.Size = e.Size
	}
	switch kind := m.Meta.Mode.Type(); {
	case kind == 0:
		return nil, load.ErrUnknownType
	case e.Mode&^fs.ModePerm&(fs.ModeIrregular-1) != 0:
		return nil, fmt.Errorf("the mode %#o is not an fs.FileMode; use bits such as fs.ModeSetuid and fs.ModeDir", uint32(e.Mode))
	case e.Open != nil && e.Data != nil || e.Size != 0 && e.Size != m.Meta.Size:
		return nil, errors.New("an entry has either Data, or Open and Size")
	case kind != tree.Regular && m.Meta.Size != 0:
		return nil, errors.New("only a regular file has data")
	case kind != tree.Symlink && e.Target != "":
		return nil, errors.New("only an entry with fs.ModeSymlink has a target")
	case kind != tree.CharDevice && kind != tree.BlockDevice && (e.Major != 0 || e.Minor != 0):
		return nil, errors.New("only an entry with fs.ModeDevice has a device number")
	}
	for name, value := range e.Xattrs {
		m.Xattrs = append(m.Xattrs, xattr.Attr{Name: name, Value: value})
	}
	if e.Open != nil && e.Size == 0 { // no store would open it, and a forgotten Size would go unnoticed
		if err := (&sizedContent{ctx, e.Path, 0, e.Open}).checkEmpty(); err != nil {
			return nil, err
		}
	}
	return m, load.CheckRange("size", m.Meta.Size, 0, load.MaxFileSize)
}

// entryData is the load.Data of an Entry.
type entryData struct{ *Entry }

func (e entryData) AddTo(l *load.Loader, n *tree.Inode, need load.Need) error {
	if e.Open == nil {
		return l.AddStream(n, bytes.NewReader(e.Data), need)
	}
	return l.AddContent(n, &sizedContent{l.Ctx, e.Path, e.Size, e.Open}, need)
}
