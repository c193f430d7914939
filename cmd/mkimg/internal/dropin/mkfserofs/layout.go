package mkfserofs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/kernel"
)

const usualBlockSize = 4096

func (j *job) compresses() bool { return len(j.codecs) > 0 }

// settleLayout drops the sizes that mkfs.erofs has no use for in the chosen mode either.
func (j *job) settleLayout() error {
	o := &j.Options
	if j.tar == tarIndex {
		o.EROFS.TarIndex, o.EROFS.FSBlockSize = true, 0
	}
	o.Compression = cmp.Or(strings.Join(j.codecs, ","), "none")
	o.NoFragments = !j.compresses() || !j.fragments && !j.allFragments
	// Chunks exist to be shared, and equal fragments are shared without -Ededupe.
	o.NoDedupe = !j.dedupe && !j.earlierShares && o.EROFS.ChunkSize == 0 && o.NoFragments
	if j.compresses() {
		o.BlockSize, o.EROFS.ChunkSize = cmp.Or(o.BlockSize, usualBlockSize), 0
	} else {
		o.BlockSize = 0
	}
	if j.inlinesTails && j.compresses() { // it overrules -Enoinline_data
		o.EROFS.NoInlineData = false
	}
	if j.dedupe && !j.compresses() && j.tar != tarIndex { // only chunks can be shared then, and mkfs.erofs takes the smallest
		o.EROFS.ChunkSize = cmp.Or(o.EROFS.FSBlockSize, usualBlockSize)
	}
	if j.packedCluster != 0 && !o.NoFragments {
		if !j.allFragments && j.packedCluster != o.BlockSize {
			return errors.New("-Efragments=SIZE must equal -C: fragments and other data have one pcluster size")
		}
		o.BlockSize = max(o.BlockSize, j.packedCluster)
	}
	o.Kernel = j.oldestKernel(!o.NoDedupe)
	return j.checkMetabox()
}

// setMetabox reads -m's SIZE[:ALG].
func (j *job) setMetabox(value string) error {
	size, algorithm, _ := strings.Cut(value, ":")
	name, _, _ := strings.Cut(algorithm, ",")
	j.metabox, j.metaboxCodec = true, name
	_, err := cflag.ParseSize(size)
	return err
}

// checkMetabox refuses what the writer would not compress: it does so for all metadata or none, and
// with the codec of the data.
func (j *job) checkMetabox() error {
	switch {
	case j.compressesListings && !j.metabox:
		return errors.New("--zD needs -m: mkimg compresses directories only together with the inodes")
	case !j.metabox:
		return nil
	case !j.compresses() || j.Options.EROFS.FullIndexes:
		return errors.New("-m needs -z, and does not go with -Elegacy-compress")
	case j.metaboxCodec != "" && streamOf(j.metaboxCodec) != streamOf(codecName(j.codecs[0])):
		return errors.New("-m needs the algorithm of -z: mkimg compresses metadata like data")
	default:
		return nil
	}
}

// streamOf gives one name to the encoders of one format.
func streamOf(algorithm string) string {
	return strings.TrimSuffix(strings.TrimPrefix(algorithm, "lib"), "hc")
}

// warnOfSharing tells of the one case in which the image needs a newer kernel than mkfs.erofs's:
// that shares only the chunks of files which it cannot compress.
func (j *job) warnOfSharing(needed kernel.Version) {
	if asked := j.oldestKernel(j.dedupe); j.compresses() && needed.AtLeast(sharingKernel) && !asked.AtLeast(sharingKernel) {
		j.Env.Warn(fmt.Sprintf("equal files share compressed data, which needs Linux %v; the flags ask only for %v", sharingKernel, asked))
	}
}

var sharingKernel = kernel.Version{Major: 6, Minor: 1}

// oldestKernel returns the Linux that the flags and any earlier image ask for. The library uses no
// newer feature, so the image mounts wherever mkfs.erofs's would.
func (j *job) oldestKernel(shares bool) kernel.Version {
	o := &j.Options
	oldest := kernel.Version{Major: 5, Minor: 4}.Later(j.earlierKernel)
	uses := func(name string) bool {
		return slices.ContainsFunc(j.codecs, func(codec string) bool { return codecName(codec) == name })
	}
	need := func(wanted bool, major, minor uint16) {
		if wanted {
			oldest = oldest.Later(kernel.Version{Major: major, Minor: minor})
		}
	}
	need(max(o.BlockSize, j.largestHint) > usualBlockSize, 5, 13)
	need(o.EROFS.ChunkSize != 0, 5, 15)
	need(uses("lzma"), 5, 16)
	need(j.compresses() && j.inlinesTails, 5, 17)
	need(j.compresses() && (!o.NoFragments || shares), 6, 1)
	need(o.EROFS.TarIndex || o.EROFS.FSBlockSize != 0 && o.EROFS.FSBlockSize < usualBlockSize, 6, 4)
	need(j.xattrPrefixes, 6, 4)
	need(uses("deflate"), 6, 6)
	need(uses("zstd"), 6, 10)
	need(j.wideAddresses, 6, 15)
	need(j.metabox, 6, 17)
	return oldest
}
