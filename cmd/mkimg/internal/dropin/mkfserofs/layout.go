package mkfserofs

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/kernel"
)

const usualBlockSize = 4096

func (j *job) compresses() bool { return j.codecs[0] != "none" }

// settleLayout drops the sizes that mkfs.erofs has no use for in the chosen mode either.
func (j *job) settleLayout() error {
	o := &j.Options
	if j.tar == tarIndex {
		o.EROFS.TarIndex, o.EROFS.FSBlockSize = true, 0
	}
	o.Compression = strings.Join(j.codecs, ",")
	o.NoFragments = !j.compresses() || !j.fragments && !j.allFragments
	// Chunks exist to be shared, and equal fragments are shared without -Ededupe.
	o.NoDedupe = !j.dedupe && o.EROFS.ChunkSize == 0 && o.NoFragments
	if j.compresses() {
		o.BlockSize, o.EROFS.ChunkSize = cmp.Or(o.BlockSize, usualBlockSize), 0
	} else {
		o.BlockSize = 0
	}
	if j.dedupe && !j.compresses() && j.tar != tarIndex { // only chunks can be shared then
		o.EROFS.ChunkSize = cmp.Or(o.EROFS.ChunkSize, o.EROFS.FSBlockSize, usualBlockSize)
	}
	if j.packedCluster != 0 && !o.NoFragments {
		if !j.allFragments && j.packedCluster != o.BlockSize {
			return errors.New("-Efragments=SIZE must equal -C: fragments and other data have one pcluster size")
		}
		o.BlockSize = j.packedCluster
	}
	o.Kernel = j.oldestKernel()
	return nil
}

// oldestKernel returns the Linux that the flags ask for. The library uses no newer feature, so the
// image mounts wherever mkfs.erofs's would.
func (j *job) oldestKernel() kernel.Version {
	o := &j.Options
	oldest := kernel.Version{Major: 5, Minor: 4}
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
	need(j.compresses() && (!o.NoFragments || !o.NoDedupe), 6, 1)
	need(o.EROFS.TarIndex || o.EROFS.FSBlockSize != 0 && o.EROFS.FSBlockSize < usualBlockSize, 6, 4)
	need(j.xattrPrefixes, 6, 4)
	need(uses("deflate"), 6, 6)
	need(uses("zstd"), 6, 10)
	need(j.wideAddresses, 6, 15)
	return oldest
}
