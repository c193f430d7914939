package erofs

import "github.com/mkimg/mkimg/common/kernel"

// compatFeatures are those that a kernel may ignore.
type compatFeatures uint32

const (
	compatChecksum        compatFeatures = 0x01
	compatMtime           compatFeatures = 0x02
	compatXattrFilter     compatFeatures = 0x04
	compatSharedInMetabox compatFeatures = 0x08
	compatPlainPrefixes   compatFeatures = 0x10 // the long prefix table is in no inode
	compatDigests         compatFeatures = 0x20
)

// incompatFeatures are those that a kernel must know. Some bits stand for two.
type incompatFeatures uint32

const (
	incompatZeroPadding  incompatFeatures = 0x001
	incompatConfigs      incompatFeatures = 0x002 // and big pclusters
	incompatChunks       incompatFeatures = 0x004
	incompatDeviceTable  incompatFeatures = 0x008 // and HEAD2
	incompatTailPacking  incompatFeatures = 0x010
	incompatFragments    incompatFeatures = 0x020 // and shared pclusters
	incompatLongPrefixes incompatFeatures = 0x040
	incompat48Bit        incompatFeatures = 0x080 // and encoded extents
	incompatMetabox      incompatFeatures = 0x100

	incompatKnown = incompatMetabox<<1 - 1
)

func linux(major, minor uint16) kernel.Version { return kernel.Version{Major: major, Minor: minor} }

// The first kernels of what has no feature bit.
var (
	firstKernel                 = linux(5, 4)
	smallBlocksKernel           = linux(6, 4)
	smallCompressedBlocksKernel = linux(6, 8)
	algorithmKernels            = [algorithmCount]kernel.Version{firstKernel, linux(5, 16), linux(6, 6), linux(6, 10)}
)

// feature is a bit's name and the first kernel that uses it.
type feature struct {
	name  string
	since kernel.Version
}

// The features, by the number of their bit.
var (
	compatBits = [...]feature{
		{"superblock checksum", linux(5, 5)},
		{"modification times", firstKernel},
		{"xattr name filter", linux(6, 6)},
		{"shared xattrs in the metabox", linux(6, 17)},
		{"plain xattr prefix table", linux(6, 17)},
		{"content digests", kernel.Version{}},
	}
	incompatBits = [...]feature{
		{"zero padding", firstKernel},
		{"big clusters and codec settings", linux(5, 13)},
		{"chunk-based files", linux(5, 15)},
		{"device table or second codec", linux(5, 16)},
		{"compressed inline tails", linux(5, 17)},
		{"fragments and dedupe", linux(6, 1)},
		{"long xattr prefixes", linux(6, 4)},
		{"48-bit mode and encoded extents", linux(6, 15)},
		{"metabox", linux(6, 17)},
	}
)

// since returns the first kernel that knows all of f.
func (f incompatFeatures) since() kernel.Version {
	oldest := firstKernel
	for bit, feature := range incompatBits {
		if f>>bit&1 != 0 {
			oldest = oldest.Later(feature.since)
		}
	}
	return oldest
}
