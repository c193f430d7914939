package source

import (
	"errors"
	"io"
	"math"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/common/tree"
)

// DeferredStore is a tree.Store that only remembers data, so that it can be read later and in any
// order. It copies streams to a temporary file, without their holes. Its ids count up from 1.
type DeferredStore struct {
	spool    *spool.Spool
	contents []tree.Content
}

// NewDeferredStore returns an empty store, which the caller must close. If newScratch is nil, the
// temporary file is made in os.TempDir.
func NewDeferredStore(newScratch func() (Scratch, error)) *DeferredStore {
	return &DeferredStore{spool: spool.New(spoolFiles(newScratch))}
}

// AddStream copies the next size bytes of r.
func (s *DeferredStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	data, err := s.spool.Add(size, r)
	if err != nil {
		return tree.NoData, err
	}
	return s.AddContent(size, data)
}

// AddContent remembers content.
func (s *DeferredStore) AddContent(_ int64, data tree.Content) (tree.DataID, error) {
	if len(s.contents) == math.MaxInt32 {
		return tree.NoData, errors.New("too many files")
	}
	s.contents = append(s.contents, data)
	return tree.DataID(len(s.contents)), nil
}

// Content returns the data that has an id from this store; that of tree.NoData is empty. It can be
// read until the store or its source is closed.
func (s *DeferredStore) Content(id tree.DataID) tree.Content {
	if id == tree.NoData {
		return &content.Section{}
	}
	return s.contents[id-1]
}

// Close removes the temporary file.
func (s *DeferredStore) Close() error { return s.spool.Close() }
