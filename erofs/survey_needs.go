package erofs

import (
	"context"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/internal/base/overlay"
)

// algorithmOptions are the kernel's options for each codec. LZ4 comes with compression itself.
var algorithmOptions = [disk.AlgorithmCount]string{
	"CONFIG_EROFS_FS_ZIP", "CONFIG_EROFS_FS_ZIP_LZMA", "CONFIG_EROFS_FS_ZIP_DEFLATE", "CONFIG_EROFS_FS_ZIP_ZSTD",
}

// xattrOptions are the kernel's options for xattrs, by the start of their names. A kernel without
// one mounts the image and hides those xattrs.
var xattrOptions = [...]struct{ prefix, feature, option string }{
	{"", "xattrs", "CONFIG_EROFS_FS_XATTR"},
	{"security.", "labels and capabilities", "CONFIG_EROFS_FS_SECURITY"},
	{"system.posix_acl_", "ACLs", "CONFIG_EROFS_FS_POSIX_ACL"},
}

// Needs returns what Survey's Map.Needs does, from the superblock alone. That does not say which
// xattrs the files have, so the caller gives their names.
func (r *Reader) Needs(_ context.Context, xattrNames []string) (layout.Needs, error) {
	return r.requirements(r.declaresCompression(), xattrNames).Needs(), nil
}

// declaresCompression misses only the first format of compressed files, which left no trace in
// the superblock and which no Writer uses.
func (r *Reader) declaresCompression() bool {
	return r.has(disk.IncompatZeroPadding|disk.IncompatConfigs) || r.super.Algorithms != 0
}

// requirements returns a Map with only Features and Pages.
func (r *Reader) requirements(compressed bool, xattrNames []string) *layout.Map {
	m := new(layout.Map)
	add := func(f disk.Feature, required bool, option string) {
		m.Features = append(m.Features, layout.Feature{Name: f.Name, Since: f.Since, Required: required, Config: option})
	}
	add(disk.Feature{Name: "EROFS", Since: disk.FirstKernel}, true, "CONFIG_EROFS_FS")
	if compressed {
		add(disk.Feature{Name: "compression", Since: disk.FirstKernel}, true, "CONFIG_EROFS_FS_ZIP")
	}
	// A mount sets up every codec that the superblock declares, whether or not a file uses it.
	for a, decoder := range r.decoders {
		if compressed && decoder != nil {
			add(disk.Feature{Name: disk.AlgorithmStreams[a].String(), Since: disk.AlgorithmKernels[a]}, true, algorithmOptions[a])
		}
	}

	// A block is never larger than a page, and at first it had to be exactly one.
	small := disk.Feature{Name: "small blocks", Since: disk.SmallBlocksKernel}
	if compressed {
		small = disk.Feature{Name: "compression with small blocks", Since: disk.SmallCompressedBlocksKernel}
	}
	page := int(max(r.blockSize, commonPageSize))
	m.Pages = layout.Pages{MinPageSize: page, MaxPageSize: page, LargerPagesSince: small.Since}
	if r.blockSize < commonPageSize {
		add(small, true, "")
	}

	// Its stubs are chunk-based files, though its superblock may not say so.
	if head, _ := r.storage.Bytes(0, len(overlay.ComposefsMagic)); string(head) == overlay.ComposefsMagic {
		add(disk.Feature{Name: "composefs", Since: disk.IncompatChunks.Since()}, true, "CONFIG_OVERLAY_FS")
	}
	for bit, f := range disk.IncompatBits {
		if r.super.Incompat>>bit&1 != 0 {
			add(f, true, "")
		}
	}
	for _, x := range xattrOptions {
		if slices.ContainsFunc(xattrNames, func(name string) bool { return strings.HasPrefix(name, x.prefix) }) {
			add(disk.Feature{Name: x.feature, Since: disk.FirstKernel}, false, x.option)
		}
	}
	for bit, f := range disk.CompatBits {
		if r.super.Compat>>bit&1 != 0 {
			add(f, false, "")
		}
	}
	return m
}
