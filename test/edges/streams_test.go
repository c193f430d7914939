package edges

import (
	"encoding/binary"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
)

// reach is how many bytes before and after an edge the sweeps go.
const reach = 24

// Where streams lie back to back, a copy of one stream follows each spacer of raw bytes, and together
// they take one byte more than a whole number of pages. So the stream moves on by a byte each time.
func TestStreamsStartAndEndAtEveryByteNearAPageEdge(t *testing.T) {
	options := map[string]mkimg.Options{}
	for _, codec := range erofsCodecs {
		options["erofs/"+codec] = erofsLayouts(codec)["byte-packed"]
	}
	for _, codec := range squashfsCodecs {
		options["squashfs/"+codec] = mkimg.Options{Format: mkimg.SquashFS, Compression: codec, BlockSize: 2 * page, NoFragments: true}
	}
	for name, o := range options {
		o.NoDedupe = true
		eachSeed(t, name, func(t *testing.T, random *rand.Rand) {
			// A whole block of SquashFS, and for EROFS one that ends inside a page too.
			for _, size := range []int{2 * page, page + 1 + random.IntN(page-1)} {
				sweepStream(t, o, random, prose(random, size))
			}
		})
	}
}

func sweepStream(t *testing.T, o mkimg.Options, random *rand.Rand, text []byte) {
	probe := newSweep()
	path := probe.add(text).Path
	probe.build(t, o)
	stream := probe.extents(probe.inode(path))[0].Block
	length := int(stream.Stored)

	s, position := newSweep(), int(stream.Offset)
	var copies []string
	// The ends come last, since the writer may move one, and so all that follows.
	for _, lead := range []int{0, length} {
		for step := -reach; step <= reach; step++ {
			spacer := page + (step-lead-position)&(page-1)
			s.add(noise(random, spacer))
			copies, position = append(copies, s.add(text).Path), position+spacer+length
		}
	}
	s.build(t, o)
	s.readBack(t)

	starts, ends := map[int64]bool{}, map[int64]bool{}
	for _, path := range copies {
		b := s.extents(s.inode(path))[0].Block
		starts[b.Offset%page], ends[(b.Offset+int64(b.Stored))%page] = true, true
	}
	for step := int64(-reach + 8); step <= reach; step++ {
		// Linux cannot read a deflate stream that has no data in its last page.
		forbidden := o.Compression == "deflate:1" && step >= 1 && step <= 8
		if at := step & (page - 1); ends[at] == forbidden || !starts[at] && step < reach-8 {
			t.Errorf("%d bytes from an edge: a stream starts there: %v; one ends there: %v", step, starts[at], ends[at])
		}
	}
}

// Where streams are padded to whole blocks, their lengths sweep: past the most that fits beside an
// inode, and past one block. The sizes of the files sweep across the edge of a logical cluster.
func TestStreamsOfEveryLengthNearABlock(t *testing.T) {
	for _, codec := range erofsCodecs {
		for name, o := range erofsLayouts(codec) {
			eachSeed(t, codec+"/"+name, func(t *testing.T, random *rand.Rand) {
				s, dense := newSweep(), noise(random, page)
				// Zeros add a few dozen bytes to a stream, and each byte of noise about one.
				for length := page - 280; length < page; length += 1 + random.IntN(2) {
					size := 3*page - reach + length%(2*reach)
					s.add(slices.Concat(dense[:length], make([]byte, size-length)))
				}
				o.MinRatio, o.NoDedupe = 1, true
				s.build(t, o)
				s.readBack(t)
				if name == "nothing inline" {
					requireClustersOf(t, s, page, 2*page)
				}
			})
		}
	}
}

func requireClustersOf(t *testing.T, s *sweep, sizes ...uint32) {
	found := map[uint32]bool{}
	for _, file := range s.Files[1:] {
		found[s.extents(s.inode(file.Path))[0].Block.Stored] = true
	}
	for _, size := range sizes {
		if !found[size] {
			t.Errorf("no cluster has %d bytes, so the sweep missed the edge: %v", size, found)
		}
	}
}

// Linux 6.15.0 to 6.15.3 refuse an encoded extent under a block that is not its file's last.
func TestNoEncodedExtentIsShort(t *testing.T) {
	for _, codec := range []string{"lz4", "lz4hc:1", "deflate:1", "zstd:1"} {
		eachSeed(t, codec, func(t *testing.T, random *rand.Rand) {
			s, text := newSweep(), prose(random, 400_000)
			s.add([]byte("a scrap of text"))
			s.add(append(make([]byte, 100), 1))
			s.add(noise(random, 300))
			s.add(text)
			for range 4 { // scraps before, and between, runs that are shared with the first copy
				s.add(slices.Concat(noise(random, 1+random.IntN(page)), text, noise(random, random.IntN(page)), text))
			}
			s.add(slices.Concat(prose(random, 4<<20-2*page), noise(random, 2*page+random.IntN(page))))
			s.add(noise(random, 4<<20+1+random.IntN(page)))
			s.build(t, mkimg.Options{Compression: codec, Kernel: linux(6, 15), BlockSize: page << random.IntN(5)})
			s.readBack(t)

			const packedNidField = 1024 + 96
			packed := lookup.ID(binary.LittleEndian.Uint64(must(os.ReadFile(s.path))[packedNidField:]))
			inodes := []*lookup.Inode{must(s.image.Backend().Inode(packed))}
			for _, file := range s.Files[4:] {
				inodes = append(inodes, s.inode(file.Path))
			}
			for _, n := range inodes {
				for _, e := range s.extents(n) {
					// A file's last bytes may be a fragment, which shows as pieces of the packed inode's extents.
					if e.Length < page && e.End() < n.Size && (n.ID == packed || n.Size < 4<<20 || e.Offset < 4<<20) {
						t.Errorf("nid %d has an extent of %d bytes at %d", n.ID, e.Length, e.Offset)
					}
				}
			}
		})
	}
}
