package mksquashfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/squashfs"
)

// mksquashfs appends in place. Here the earlier image is one more source of a new one, which
// replaces it at the end, so a failure costs nothing.

// openEarlier opens the image to append to, if there is one, and takes over its settings.
func (j *job) openEarlier() (err error) {
	info, err := os.Stat(j.Image)
	switch {
	case err != nil || j.noAppend:
		return nil
	case info.Mode().Type() == fs.ModeDevice:
		return fmt.Errorf("%s is a device, where mkimg cannot append; -noappend replaces what it holds", j.Image)
	case !info.Mode().IsRegular() || info.Size() == 0:
		return nil
	case j.style == tarSource:
		return fmt.Errorf("%s exists, and a tar cannot be appended; -noappend replaces it", j.Image)
	}
	if j.earlier, err = mkimg.Open(j.Image, mkimg.OpenOptions{Offset: j.Options.SquashFS.Offset}); err == nil {
		j.CloseLater(j.earlier)
		err = errors.Join(j.inheritSettings(), j.KeepPreamble())
	}
	if err != nil {
		return fmt.Errorf("cannot append: %w; -noappend replaces the file", err)
	}
	return nil
}

// inheritSettings overrules the flags, as an image has one codec, one block size and one layout.
func (j *job) inheritSettings() error {
	reader, ok := j.earlier.Backend().(*squashfs.Reader)
	if !ok {
		return fmt.Errorf("%s is not a SquashFS image", j.Image)
	}
	was, err := reader.Options()
	if err != nil {
		return fmt.Errorf("%s: %w", j.Image, err)
	}
	compression, err := compressionOf(was.Codec)
	if err != nil {
		return fmt.Errorf("%s: %w", j.Image, err)
	}
	o, s := &j.Options, &j.Options.SquashFS
	if j.codec.isGiven() && compression != o.Compression || o.BlockSize != usualBlockSize && o.BlockSize != was.BlockSize {
		j.Env.Warn(fmt.Sprintf("appending keeps the image's %s and its blocks of %d bytes; -noappend replaces it", compression, was.BlockSize))
	}
	o.Compression, o.BlockSize, o.NoFragments, o.NoDedupe = compression, was.BlockSize, was.NoFragments, was.NoDedupe
	o.NoXattrs = was.NoXattrs
	s.RawInodes, s.RawIDs, s.RawData, s.RawFragments, s.RawXattrs = was.RawInodes, was.RawIDs, was.RawData, was.RawFragments, was.RawXattrs
	s.NoTailFragments, s.NoExportTable = was.NoTailFragments, was.NoExportTable
	s.Dictionary, s.Filters, s.Model = was.Dictionary, was.Filters, nil
	return nil
}

func compressionOf(c codec.Config) (string, error) {
	name, ok := map[codec.Stream]string{codec.Zlib: "gzip", codec.LZO: "lzo", codec.XZ: "xz", codec.LZ4: "lz4hc", codec.Zstd: "zstd"}[c.Stream]
	switch {
	case !ok:
		return "", fmt.Errorf("no Linux reads %v in SquashFS, so mkimg does not write it", c.Stream)
	case c.Stream == codec.LZ4 && c.Level == 0:
		return "lz4", nil
	default:
		return name + ":" + strconv.Itoa(c.Level), nil
	}
}

// addEarlier puts the earlier image's entries into the new root. They keep their names,
// and new entries make way: directories of one name are not merged.
func (e *editor) addEarlier() error {
	if e.earlier == nil {
		return nil
	}
	old, err := e.LoadAside(e.ctx, e.Tree, e.Store, source.Image(e.Image, e.earlier, source.Options{}))
	if err != nil {
		return err
	}
	if err := e.shiftOwners(old); err != nil {
		return err
	}
	entries := old.Entries()
	if e.rootBecomes != "" {
		entries = []tree.Entry{{Name: e.rootBecomes, Inode: old}}
	}
	root := e.Tree.Root
	var displaced []tree.Entry
	for _, entry := range entries {
		if e.pseudo.Touches(entry.Name) {
			return fmt.Errorf("the image already has %q, which a pseudo definition cannot change or add to", entry.Name)
		}
		if n := root.Child(entry.Name); n != nil {
			displaced = append(displaced, tree.Entry{Name: entry.Name, Inode: n})
		}
		root.SetChild(entry.Name, entry.Inode)
	}
	for _, entry := range displaced {
		root.SetChild(e.freeName(entry.Name, func(name string) bool { return root.Child(name) != nil }), entry.Inode)
	}
	return nil
}

// shiftOwners applies the one flag that reaches the earlier entries: mksquashfs adds -uid-gid-offset
// to the whole table of ids.
func (e *editor) shiftOwners(root *tree.Inode) error {
	if e.idOffset == nil {
		return nil
	}
	earlier := &tree.Tree{Root: root}
	earlier.Freeze()
	for _, n := range earlier.Inodes {
		if err := dropin.ShiftOwner(earlier, n, *e.idOffset, *e.idOffset); err != nil {
			return err
		}
	}
	return nil
}
