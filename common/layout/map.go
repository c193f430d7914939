package layout

import (
	"sort"

	"github.com/mkimg/mkimg/common/kernel"
)

// Kind says what bytes are for.
type Kind uint8

// The kinds, metadata first. A compressed table counts as what it mainly holds.
const (
	Superblock   Kind = iota // with the codecs' settings
	Inodes                   // in SquashFS with their block lists and symlink targets
	Directories              // entries and names
	Indexes                  // from a position in a file to its block
	InlineXattrs             // beside each inode
	SharedXattrs             // apart from the inodes; all of SquashFS's
	Metabox                  // EROFS's compressed file of metadata
	Tables                   // ids, exports, fragments, xattr ids and prefixes, devices
	InlineData               // file tails and symlink targets beside their inodes
	Data                     // blocks of one file, or of equal ones
	Fragments                // blocks that hold the tails of many files
	Padding                  // gaps: zeros, or what alignment leaves
	Outside                  // not the file system's: a boot sector, tar headers, a signature
	Unreferenced             // inside the file system and not zero, but nothing refers to it

	Kinds = iota // how many there are
)

var kindNames = [Kinds]string{
	"superblock", "inodes", "directories", "indexes", "inline xattrs", "shared xattrs", "metabox", "tables",
	"inline data", "data", "fragments", "padding", "outside", "unreferenced",
}

// String returns the kind's name in reports.
func (k Kind) String() string { return kindNames[k] }

// IsMetadata reports whether the kind describes files, and holds none of their content.
func (k Kind) IsMetadata() bool { return k < InlineData }

// Span is a run of bytes of one kind.
type Span struct {
	Offset, Length int64
	Kind           Kind
}

// End returns the offset just past the span.
func (s Span) End() int64 { return s.Offset + s.Length }

// Feature is something optional that an image uses.
type Feature struct {
	Name string `json:"name"`
	// Since is the first kernel that has the feature, and zero if no release is known to.
	Since kernel.Version `json:"since,omitzero"`
	// Required is false if an older kernel mounts the image all the same.
	Required bool `json:"required"`
	// Config is the option that a kernel must be built with to have the feature, if there is one.
	Config string `json:"config,omitempty"`
}

// Fact is a detail, for people, that only one format has.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Map tells where every byte of an image went.
type Map struct {
	// Spans are in order, and cover the image without a gap.
	Spans []Span
	// BlockSize is SquashFS's block. In EROFS it is the largest physical cluster in use, or the
	// file system's block if nothing is compressed.
	BlockSize int
	// Codecs is empty if nothing is compressed.
	Codecs []string
	// Features starts with the format itself, and includes the codecs.
	Features []Feature
	Pages    Pages
	Facts    []Fact
}

// Totals returns the bytes of each kind.
func (m *Map) Totals() (totals [Kinds]int64) {
	for _, s := range m.Spans {
		totals[s.Kind] += s.Length
	}
	return totals
}

// From returns the spans from the one that holds offset.
func (m *Map) From(offset int64) []Span {
	return m.Spans[sort.Search(len(m.Spans), func(i int) bool { return m.Spans[i].End() > offset }):]
}

// OldestKernel returns the first Linux that mounts the image, and false if none does.
func (m *Map) OldestKernel() (oldest kernel.Version, ok bool) {
	for _, f := range m.Features {
		if !f.Required {
			continue
		}
		if f.Since == (kernel.Version{}) {
			return kernel.Version{}, false
		}
		oldest = oldest.Later(f.Since)
	}
	return oldest, true
}
