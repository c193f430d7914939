package squashfs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/lookup"
)

// Detect reports whether an image that starts with head, of at least 4 bytes, is SquashFS.
func Detect(head []byte) bool {
	for _, start := range [...]string{magic, streamedMagic, bigEndianMagic} {
		if bytes.HasPrefix(head, []byte(start)) {
			return true
		}
	}
	return false
}

// Reader parses an image. It refuses only what it cannot read; NewCheck finds the other faults.
type Reader struct {
	storage  *lookup.Storage
	super    superblock
	streamed bool
	decoder  codec.Decoder

	ids                 []uint32
	fragments, xattrIDs lookupTable
	pairs               area // of the xattrs
}

var (
	_ lookup.Backend = (*Reader)(nil)
	_ lookup.Checker = (*Reader)(nil)
)

// NewReader reads the superblock and the small tables of the image in s.
func NewReader(s *lookup.Storage) (*Reader, error) {
	r := &Reader{storage: s}
	err := r.readSuperblock()
	if err != nil {
		return nil, err
	}
	r.decoder, err = codec.NewDecoder(compressors[r.super.Compressor].stream)
	if err != nil {
		return nil, err
	}
	r.fragments, err = r.openTable("fragment", r.super.FragmentTable, r.super.FragmentCount, fragmentEntrySize)
	if err != nil {
		return nil, err
	}
	if err := r.readIDs(); err != nil {
		return nil, err
	}
	if err := r.openXattrs(); err != nil {
		return nil, err
	}
	return r, nil
}

// Format implements lookup.Backend.
func (r *Reader) Format() lookup.Format {
	return lookup.Format{Name: "squashfs", Root: lookup.ID(r.super.Root), Inodes: uint64(r.super.InodeCount), Filters: lookup.BuiltFilters}
}

func (r *Reader) readSuperblock() error {
	var raw [superblockSize]byte
	if err := r.storage.Read(raw[:], 0); err != nil {
		return fmt.Errorf("the superblock: %w", err)
	}
	r.streamed = string(raw[:len(magic)]) == streamedMagic
	if r.streamed {
		if err := r.storage.Read(raw[:], r.storage.Size()-superblockSize); err != nil {
			return fmt.Errorf("the superblock: %w", err)
		}
	}
	s := &r.super
	if _, err := binary.Decode(raw[:], le, s); err != nil {
		return err
	}
	switch {
	case string(s.Magic[:]) == bigEndianMagic:
		return fmt.Errorf("%w: big-endian SquashFS; only version 4.0, which is little-endian, is read", errors.ErrUnsupported)
	case string(s.Magic[:]) != magic:
		return lookup.Corrupt(0, "no SquashFS superblock")
	case s.Major != 4 || s.Minor != 0:
		return fmt.Errorf("%w: SquashFS %d.%d; only 4.0 is read", errors.ErrUnsupported, s.Major, s.Minor)
	case s.Compressor == 0 || int(s.Compressor) >= len(compressors):
		return fmt.Errorf("%w: SquashFS compressor %d", errors.ErrUnsupported, s.Compressor)
	case s.BlockSize < minBlockSize || s.BlockSize > maxBlockSize || s.BlockSize != 1<<s.BlockLog:
		return lookup.Corrupt(0, "block size %d is not 2^%d, or not from 4k to 1m", s.BlockSize, s.BlockLog)
	case s.BytesUsed > uint64(r.storage.Size()):
		return lookup.Corrupt(0, "the image is cut short: it has %d of %d bytes", r.storage.Size(), s.BytesUsed)
	case s.InodeTable < superblockSize || s.InodeTable >= s.DirectoryTable || s.DirectoryTable > s.BytesUsed:
		return lookup.Corrupt(0, "the inode table at %#x and the directory table at %#x are out of order", s.InodeTable, s.DirectoryTable)
	}
	return nil
}

func (r *Reader) readIDs() error {
	if r.super.IDCount == 0 {
		return lookup.Corrupt(0, "the id table is empty")
	}
	table, err := r.openIDTable()
	if err != nil {
		return err
	}
	r.ids = make([]uint32, 0, r.super.IDCount)
	for _, pointer := range table.pointers {
		block, err := r.metadataBlock(pointer)
		if err != nil {
			return fmt.Errorf("the id table: %w", err)
		}
		count := min(cap(r.ids)-len(r.ids), metadataSize/idEntrySize)
		if len(block.Data) < count*idEntrySize {
			return lookup.Corrupt(pointer, "a block of the id table has %d bytes for %d ids", len(block.Data), count)
		}
		for i := range count {
			r.ids = append(r.ids, le.Uint32(block.Data[i*idEntrySize:]))
		}
	}
	return nil
}

func (r *Reader) openIDTable() (lookupTable, error) {
	return r.openTable("id", r.super.IDTable, uint32(r.super.IDCount), idEntrySize)
}

// openExportTable returns a table without entries if the image has none.
func (r *Reader) openExportTable() (lookupTable, error) {
	if r.super.ExportTable == none64 {
		return lookupTable{}, nil
	}
	return r.openTable("export", r.super.ExportTable, r.super.InodeCount, exportEntrySize)
}

// compressorOptions returns the record after the superblock, if any, and where data may begin.
func (r *Reader) compressorOptions() (record []byte, dataStart int64, err error) {
	if r.super.Flags&flagOptions == 0 {
		return nil, superblockSize, nil
	}
	header, err := r.storage.Bytes(superblockSize, metadataHeaderSize)
	if err != nil {
		return nil, superblockSize, err
	}
	if le.Uint16(header)&metadataRaw == 0 {
		return nil, superblockSize, lookup.Corrupt(superblockSize, "the compressor options are not stored raw")
	}
	block, err := r.metadataBlock(superblockSize)
	return block.Data, max(block.Next, superblockSize), err
}

func (r *Reader) blockSize() int64 { return int64(r.super.BlockSize) }
func (r *Reader) bytesUsed() int64 { return int64(r.super.BytesUsed) }

func (r *Reader) inodeArea() area {
	return area{int64(r.super.InodeTable), int64(r.super.DirectoryTable)}
}

// directoryArea runs on to the end, since finding the next table's start is a Check's work.
func (r *Reader) directoryArea() area { return area{int64(r.super.DirectoryTable), r.bytesUsed()} }
