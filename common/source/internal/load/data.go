package load

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
)

// indexStore is what source.IndexStore adds to a tree.Store.
type indexStore interface {
	AddMember(offset, size int64) (tree.DataID, error)
	EndArchive(size int64)
}

// Need is what the loader must do with one file's data.
type Need struct {
	When Timing
	name string
}

// Timing is when a file's data is read.
type Timing uint8

const (
	SubmitNow     Timing = iota
	SubmitAndKeep        // it is read again later
	submitIfLive         // it waits until the tree is final
)

// namingStore is a Store that places data by the names of files too.
type namingStore interface{ NameNext(name string) }

func (l *Loader) nameNext(name string) {
	if store, ok := l.store.(namingStore); ok {
		store.NameNext(name)
	}
}

// meteringStore is a Store that adds up the time of the steps that run on several cores.
type meteringStore interface{ NoteWorkerTime(time.Duration) }

// NoteWorkerTime tells of such a step.
func (l *Loader) NoteWorkerTime(took time.Duration) {
	if store, ok := l.store.(meteringStore); ok {
		store.NoteWorkerTime(took)
	}
}

// heldData is file data that stays readable after its turn.
type heldData struct {
	inode   *tree.Inode
	content tree.Content
	name    string
}

// NeedOf decides about the file name in the directory dir, which is "" for the root.
func (l *Loader) NeedOf(dir, name string) Need { return Need{l.timingOf(dir, name), name} }

func (l *Loader) timingOf(dir, name string) Timing {
	switch {
	case l.HoldAll:
		return submitIfLive
	case accounts.MayBeFile(name): // for names in ACLs
		return SubmitAndKeep
	case l.Keep != nil && l.Keep(dir+"/"+name):
		return SubmitAndKeep
	}
	return SubmitNow
}

// AddContent takes the data of n, which is not empty.
func (l *Loader) AddContent(n *tree.Inode, data tree.Content, need Need) (err error) {
	if need.When != SubmitNow {
		l.held = append(l.held, heldData{n, data, strings.Clone(need.name)})
	}
	if need.When == submitIfLive {
		l.withheld = true
		return nil
	}
	l.nameNext(need.name)
	n.Data, err = l.store.AddContent(n.Size, data)
	return err
}

// AddStream is addContent for data that can be read only now.
func (l *Loader) AddStream(n *tree.Inode, r io.Reader, need Need) (err error) {
	if need.When == SubmitNow {
		l.nameNext(need.name)
		n.Data, err = l.store.AddStream(n.Size, r)
		return err
	}
	data, err := l.Spool.Add(n.Size, r)
	if err != nil {
		return err
	}
	return l.AddContent(n, data, need)
}

// HoldCopy keeps the data of n readable, and leaves the store out of it.
func (l *Loader) HoldCopy(n *tree.Inode, r io.Reader) error {
	copied, err := l.Spool.Add(n.Size, r)
	l.held = append(l.held, heldData{inode: n, content: copied})
	return err
}

// HeldContents returns the data that is still readable, by inode.
func (l *Loader) HeldContents() map[*tree.Inode]tree.Content {
	contents := make(map[*tree.Inode]tree.Content, len(l.held))
	for _, held := range l.held {
		contents[held.inode] = held.content
	}
	return contents
}

// openHeld opens a file of the tree whose data was kept.
func (l *Loader) openHeld(path string) (io.ReadCloser, error) {
	n := FindFollowing(l.Tree.Root, path)
	if n == nil || n.Mode.Type() != tree.Regular {
		return nil, fmt.Errorf("%s in the source: %w", path, fs.ErrNotExist)
	}
	if n.Size == 0 {
		return io.NopCloser(strings.NewReader("")), nil
	}
	i := slices.IndexFunc(l.held, func(held heldData) bool { return held.inode == n })
	if i < 0 {
		return nil, fmt.Errorf("%s in the source links to a file of another name, whose data has gone by", path)
	}
	return l.held[i].content.Open()
}

// submitHeld gives the store the data that the frozen tree still needs.
func (l *Loader) submitHeld() error {
	for _, held := range l.held {
		err := context.Cause(l.Ctx)
		n := held.inode
		if err == nil && n.Data == tree.NoData && l.isLive(n) {
			l.nameNext(held.name)
			n.Data, err = l.store.AddContent(n.Size, held.content)
		}
		if err != nil {
			return err
		}
		if l.Kept != nil && n.Data != tree.NoData {
			l.Kept[n.Data] = held.content
		}
	}
	return context.Cause(l.Ctx)
}
