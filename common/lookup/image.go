package lookup

import (
	"fmt"
	"io"

	"github.com/mkimg/mkimg/bloom"
)

// Image is an open image of either format.
//
// Its io/fs methods take the names that io/fs allows, and also such names that are not UTF-8. The
// others take any path, with or without a leading slash. Symlinks resolve inside the image: neither
// an absolute target nor ".." leads above its root.
type Image struct {
	storage *Storage
	backend Backend
	format  Format
	closer  io.Closer
	root    *Node

	nodes    *cache[ID, *Node]
	contents *cache[ID, *Data]
	names    *cache[ID, *nameIndex]
	noXattrs *cache[ID, *bitPage]
	filters  *cache[xattrSet, bloom.Word]
}

// NewImage returns the file system that a backend reads from a storage. Closing it closes closer,
// unless that is nil. Most callers want mkimg.Open.
func NewImage(s *Storage, backend Backend, closer io.Closer) (*Image, error) {
	img := &Image{
		storage: s, backend: backend, format: backend.Format(), closer: closer,
		nodes:    newCache[ID, *Node](s, InodeCache, &s.tally.inodes),
		contents: newCache[ID, *Data](s, ExtentCache, &s.tally.extents),
		names:    newCache[ID, *nameIndex](s, NameCache, &s.tally.names),
		noXattrs: newCache[ID, *bitPage](s, NoXattrCache, &s.tally.noXattrs),
		filters:  &cache[xattrSet, bloom.Word]{budget: &s.budget, count: new(cacheCounters)},
	}
	var err error
	img.root, err = img.Node(img.format.Root)
	if err != nil {
		return nil, fmt.Errorf("the root: %w", err)
	}
	if !img.root.IsDir() {
		return nil, corrupt("the root is not a directory")
	}
	if s.options.PreloadNames {
		if err := img.preloadNames(); err != nil {
			return nil, err
		}
	}
	return img, nil
}

// Close releases the file that the image was opened from. Reading it then fails, except for what
// is cached.
func (img *Image) Close() error {
	if img.closer == nil {
		return nil
	}
	return img.closer.Close()
}

// Format describes the image as a whole.
func (img *Image) Format() Format { return img.format }

// Counters returns what reading has cost so far.
func (img *Image) Counters() Counters { return img.storage.Counters() }

// Backend returns the format's reader: an *erofs.Reader or a *squashfs.Reader.
func (img *Image) Backend() Backend { return img.backend }

// Storage returns the image's bytes.
func (img *Image) Storage() *Storage { return img.storage }

// Root returns the root directory.
func (img *Image) Root() *Node { return img.root }

// Node opens an inode by its ID.
func (img *Image) Node(id ID) (*Node, error) {
	return img.nodes.load(id, func() (*Node, int, error) {
		inode, err := img.backend.Inode(id)
		if err != nil {
			return nil, 0, err
		}
		n := &Node{Inode: inode, image: img}
		n.initXattrs()
		return n, nodeCost, nil
	})
}
