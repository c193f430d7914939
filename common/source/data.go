package source

import (
	"context"
	"io"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// An IndexStore is a Store that wants to know where data lies in a plain tar, and not the data.
// A tar source calls these methods instead of the Store's; a compressed tar or a sparse member is
// then an error.
type IndexStore interface {
	tree.Store
	// AddMember takes a member's data by its offset in the archive, a multiple of 512.
	AddMember(offset, size int64) (tree.DataID, error)
	// EndArchive takes the size of the whole archive, with all that follows its last member.
	EndArchive(size int64)
}

// need is what the loader must do with one file's data.
type need uint8

const (
	submitNow     need = iota
	submitAndKeep      // it is read again later
	submitIfLive       // it waits until the tree is final
)

// heldData is file data that stays readable after its turn.
type heldData struct {
	inode   *tree.Inode
	content tree.Content
}

// needOf decides about the file name in the directory dir, which is "" for the root.
func (l *loader) needOf(dir, name string) need {
	switch {
	case l.holdAll:
		return submitIfLive
	case (name == "passwd" || name == "group") && strings.HasSuffix(dir, "/etc"): // for names in ACLs
		return submitAndKeep
	case l.Keep != nil && l.Keep(dir+"/"+name):
		return submitAndKeep
	}
	return submitNow
}

// addContent takes the data of n, which is not empty.
func (l *loader) addContent(n *tree.Inode, content tree.Content, need need) (err error) {
	if need != submitNow {
		l.held = append(l.held, heldData{n, content})
	}
	if need == submitIfLive {
		l.withheld = true
		return nil
	}
	n.Data, err = l.store.AddContent(n.Size, content)
	return err
}

// addStream is addContent for data that can be read only now.
func (l *loader) addStream(n *tree.Inode, r io.Reader, need need) (err error) {
	if need == submitNow {
		n.Data, err = l.store.AddStream(n.Size, r)
		return err
	}
	content, err := l.spool.add(n.Size, r)
	if err != nil {
		return err
	}
	return l.addContent(n, content, need)
}

// submitHeld gives the store the data that the frozen tree still needs.
func (l *loader) submitHeld() error {
	for _, held := range l.held {
		err := context.Cause(l.ctx)
		n := held.inode
		if err == nil && n.Data == tree.NoData && l.isLive(n) {
			n.Data, err = l.store.AddContent(n.Size, held.content)
		}
		if err != nil {
			return err
		}
		if l.Kept != nil && n.Data != tree.NoData {
			l.Kept[n.Data] = held.content
		}
	}
	return context.Cause(l.ctx)
}

// readAll returns the size bytes of content.
func readAll(content tree.Content, size int64) ([]byte, error) {
	r, err := content.Open()
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(r, data)
	if closeErr := r.Close(); err == nil {
		err = closeErr
	}
	return data, err
}
