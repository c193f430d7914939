package disk

import "github.com/mkimg/mkimg/common/kernel"

// CompatFeatures are those that a kernel may ignore.
type CompatFeatures uint32

const (
	CompatChecksum        CompatFeatures = 0x01
	CompatMtime           CompatFeatures = 0x02
	CompatXattrFilter     CompatFeatures = 0x04
	CompatSharedInMetabox CompatFeatures = 0x08
	CompatPlainPrefixes   CompatFeatures = 0x10 // the long prefix table is in no inode
	CompatDigests         CompatFeatures = 0x20
)

// IncompatFeatures are those that a kernel must know. Some bits stand for two.
type IncompatFeatures uint32

const (
	IncompatZeroPadding  IncompatFeatures = 0x001
	IncompatConfigs      IncompatFeatures = 0x002 // and big pclusters
	IncompatChunks       IncompatFeatures = 0x004
	IncompatDeviceTable  IncompatFeatures = 0x008 // and HEAD2
	IncompatTailPacking  IncompatFeatures = 0x010
	IncompatFragments    IncompatFeatures = 0x020 // and shared pclusters
	IncompatLongPrefixes IncompatFeatures = 0x040
	Incompat48Bit        IncompatFeatures = 0x080 // and encoded extents
	IncompatMetabox      IncompatFeatures = 0x100

	IncompatKnown = IncompatMetabox<<1 - 1
)

func Linux(major, minor uint16) kernel.Version { return kernel.Version{Major: major, Minor: minor} }

// The first kernels of what has no feature bit.
var (
	FirstKernel                 = Linux(5, 4)
	SmallBlocksKernel           = Linux(6, 4)
	SmallCompressedBlocksKernel = Linux(6, 8)
	AlgorithmKernels            = [AlgorithmCount]kernel.Version{FirstKernel, Linux(5, 16), Linux(6, 6), Linux(6, 10)}
)

// Feature is a bit's name and the first kernel that uses it.
type Feature struct {
	Name  string
	Since kernel.Version
}

// The features, by the number of their bit.
var (
	CompatBits = [...]Feature{
		{"superblock checksum", Linux(5, 5)},
		{"modification times", FirstKernel},
		{"xattr name filter", Linux(6, 6)},
		{"shared xattrs in the metabox", Linux(6, 17)},
		{"plain xattr prefix table", Linux(6, 17)},
		{"content digests", kernel.Version{}},
	}
	IncompatBits = [...]Feature{
		{"zero padding", FirstKernel},
		{"big clusters and codec settings", Linux(5, 13)},
		{"chunk-based files", Linux(5, 15)},
		{"device table or second codec", Linux(5, 16)},
		{"compressed inline tails", Linux(5, 17)},
		{"fragments and dedupe", Linux(6, 1)},
		{"long xattr prefixes", Linux(6, 4)},
		{"48-bit mode and encoded extents", Linux(6, 15)},
		{"metabox", Linux(6, 17)},
	}
)

// Since returns the first kernel that knows all of f.
func (f IncompatFeatures) Since() kernel.Version {
	oldest := FirstKernel
	for bit, feature := range IncompatBits {
		if f>>bit&1 != 0 {
			oldest = oldest.Later(feature.Since)
		}
	}
	return oldest
}
