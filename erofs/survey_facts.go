package erofs

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

type facts []layout.Fact

func (f *facts) add(name, format string, args ...any) {
	*f = append(*f, layout.Fact{Name: name, Value: fmt.Sprintf(format, args...)})
}

// codecs names those that the image declares, if any file is compressed.
func (s *survey) codecs() (names []string) {
	for a, decoder := range s.decoders {
		if s.compressed && decoder != nil {
			names = append(names, disk.AlgorithmStreams[a].String())
		}
	}
	return names
}

func (s *survey) imageFacts() (f facts) {
	sb := &s.super
	f.add("file system block", "%d bytes", s.blockSize)
	f.add("UUID", "%x-%x-%x-%x-%x", sb.UUID[:4], sb.UUID[4:6], sb.UUID[6:8], sb.UUID[8:10], sb.UUID[10:])
	if label, _, _ := bytes.Cut(sb.VolumeName[:], []byte{0}); len(label) > 0 {
		f.add("label", "%s", label)
	}
	f.add("build time", "%s", time.Unix(sb.Epoch+int64(sb.BuildTime), 0).UTC().Format(time.RFC3339))
	f.add("inodes", "%d compact, %d extended", s.compactInodes, s.inodes-s.compactInodes)
	for _, way := range slices.Sorted(maps.Keys(s.files)) {
		f.add("files: "+way, "%d", s.files[way])
	}
	for _, prefix := range s.longPrefixes {
		f.add("long xattr prefix", "%s", prefix.text)
	}
	if s.metabox != nil {
		f.add("metabox content", "%d bytes", s.metabox.Size)
	}
	if s.dirtyPadding > 0 {
		f.add("padding that is not zero", "%d bytes", s.dirtyPadding)
	}
	if len(s.devices) > 0 {
		f.add("extra devices", "%d", len(s.devices))
	}
	return f
}

// storageOf names the way in which the data of n is stored.
func (r *Reader) storageOf(n *node) string {
	if !n.isCompressed() {
		return [...]string{disk.LayoutPlain: "plain", disk.LayoutInline: "inline tail", disk.LayoutChunks: "chunks"}[n.fields.Layout]
	}
	m, err := r.readMap(n)
	if err != nil {
		return "unreadable map"
	}
	return [...]string{
		mapWholeFragment: "whole fragment", mapFull: "full index", mapCompact: "compact index", mapEncoded: "encoded extents",
	}[m.kind]
}

// Describe returns what only EROFS records about one inode.
func (r *Reader) Describe(inode *lookup.Inode) ([]layout.Fact, error) {
	var f facts
	n, form, where := nodeOf(inode), "compact", ""
	if n.fields.Extended {
		form = "extended"
	}
	if n.holder != nil {
		where = " of the metabox"
	}
	f.add("inode", "%s, %d bytes at %#x%s", form, n.fields.EncodedSize(), n.offset, where)
	if n.HasXattrs {
		w := r.walkXattrs(n)
		if w.err != nil {
			return nil, w.err
		}
		f.add("xattr area", "%d bytes, %d shared", n.xattrEnd()-n.xattrStart(), len(w.ids)/disk.XattrAlign)
	}
	if !n.hasContent() {
		return f, nil
	}
	f.add("data layout", "%s", r.storageOf(n))
	index, err := r.indexOf(n)
	if index.end > index.start {
		f.add("index", "%d bytes at %#x%s", index.end-index.start, index.start, where)
	}
	return f, err
}
