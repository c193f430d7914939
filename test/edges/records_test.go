package edges

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/test/imagetest"
)

// records returns inodes of both sizes, with xattrs, tails and indexes of many lengths, so that each
// part of a record meets the edge of a block.
func records(random *rand.Rand, count int) *sweep {
	s, text, dense := newSweep(), prose(random, page), noise(random, 2*page)
	for i := range count {
		var data []byte
		switch i % 4 {
		case 1: // a tail of any length, and often one of the longest
			data = dense[:max(1+random.IntN(2*page), page-random.IntN(100)*random.IntN(100))]
		case 2: // an index of several packs, and a short stream
			data = slices.Concat(text[:random.IntN(page)], make([]byte, random.IntN(40*page)), fmt.Append(nil, i))
		}
		file := s.add(data)
		if i%8 == 3 {
			file.Mode, file.Target = imagetest.Symlink|0o777, strings.Repeat("t", 1+random.IntN(400))
		}
		if random.IntN(2) == 0 {
			file.UID = 1 << 20 // needs an extended inode
		}
		if length := random.IntN(1 << random.IntN(14)); length > 3 {
			file.Xattrs = map[string]string{"trusted.filler": strings.Repeat("v", length)}
		}
	}
	return s
}

func TestInodesTailsAndIndexesMeetBlockEdges(t *testing.T) {
	for _, codec := range append([]string{"none"}, erofsCodecs...) {
		for name, o := range erofsLayouts(codec) {
			eachSeed(t, codec+"/"+name, func(t *testing.T, random *rand.Rand) {
				// The codec decides only the lengths of tails here, so one of them gets the larger share.
				thorough, count := codec == "none" || codec == "lz4", 60
				if thorough {
					count = 700
				}
				s := records(random, count)
				s.build(t, o)
				s.readBack(t)
				if crossing := crossingKinds(t, s, o); crossing[layout.InlineData] {
					t.Error("inline data crosses a block")
				} else if thorough && name != "Linux 6.17" && !crossing[layout.InlineXattrs] {
					t.Error("no xattr area crosses a block, so the sweep missed the edges")
				}
				requireInodesInOneBlock(t, s, o)
			})
		}
	}
}

func blockSize(o mkimg.Options) int64 {
	if o.EROFS.FSBlockSize != 0 {
		return int64(o.EROFS.FSBlockSize)
	}
	return page
}

func crossingKinds(t *testing.T, s *sweep, o mkimg.Options) map[layout.Kind]bool {
	crossing, block := map[layout.Kind]bool{}, blockSize(o)
	for _, span := range must(s.image.Backend().(*erofs.Reader).Survey(t.Context())).Spans {
		if span.Offset%block+span.Length > block {
			crossing[span.Kind] = true
		}
	}
	return crossing
}

// Linux before 5.4.59 misreads an extended inode that crosses a block.
func requireInodesInOneBlock(t *testing.T, s *sweep, o mkimg.Options) {
	const slot = 32
	for _, file := range s.Files {
		if offset := int64(s.inode(file.Path).ID) * slot; file.UID != 0 && (offset+slot)%blockSize(o) == 0 {
			t.Errorf("the extended inode of %s starts in the last slot of a block", file.Path)
		}
	}
}

// SquashFS's inodes, block lists, listings and xattrs run on across the edges of its 8 KiB metadata blocks.
func TestSquashFSRecordsMeetMetadataBlockEdges(t *testing.T) {
	for _, codec := range append([]string{"none"}, squashfsCodecs...) {
		eachSeed(t, codec, func(t *testing.T, random *rand.Rand) {
			s := records(random, 400)
			s.build(t, mkimg.Options{Format: mkimg.SquashFS, Compression: codec, BlockSize: page})
			s.readBack(t)
		})
	}
}
