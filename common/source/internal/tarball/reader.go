package tarball

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// docs/limits.md lists these.
const (
	maxPaxSize       = 16 << 20
	maxGlobalPaxSize = 64 << 10 // small, because it is applied to every member
	maxSparseRuns    = 1 << 22
)

// Reader parses an archive. It reuses its buffers, so a plain member costs no allocation;
// archive/tar makes a dozen, and neither tells where data and holes lie nor notices every cut.
type Reader struct {
	in input
	// Vouched marks an archive that a digest shows to be whole. It may be empty, or lack its last
	// padding, as layers from some container tools do.
	Vouched bool
	// MayBeEmpty allows an archive of no bytes, and no other shortfall.
	MayBeEmpty bool
	// IgnoreZeros passes over blocks of zeros, which otherwise end the archive.
	IgnoreZeros bool

	// notTar is the error for when no header comes. It is nil once one has.
	notTar error

	member load.Member
	data   memberData

	header               tarformat.Header
	path                 []byte
	longName, longTarget []byte
	pax, globalPax       []byte
	globalKeys           map[string]bool
	lostGlobal           bool // a global header took the place of one with other records
	records              paxRecords
}

// NewReader returns a reader of an archive that is not compressed.
func NewReader(ctx context.Context, b content.Blob) *Reader {
	return &Reader{in: input{ctx: ctx, Blob: b}}
}

// next parses the next member's headers into r.member, and reports whether there is one.
func (r *Reader) next() (bool, error) {
	if err := r.skipData(); err != nil {
		return false, fmt.Errorf("%s: %w", load.Quote(r.member.Path), err)
	}
	r.member = load.Member{Xattrs: r.member.Xattrs[:0], Losses: r.member.Losses[:0]}
	r.longName, r.longTarget, r.pax = r.longName[:0], r.longTarget[:0], r.pax[:0]
	for announced := false; ; {
		offset := r.in.position
		if found, err := r.readHeader(announced); !found {
			return false, err
		}
		var err error
		switch r.header[tarformat.TypeOffset] {
		case tarformat.TypePax, tarformat.TypeSolarisPax:
			if len(r.pax) > 0 { // GNU tar, too, reads only the last
				r.member.Lose(lostPaxHeader)
			}
			r.pax, err = r.appendBody(r.pax[:0], maxPaxSize, "a pax header")
		case tarformat.TypeLongName:
			r.longName, err = r.appendBody(r.longName[:0], maxPaxSize, "a long name")
		case tarformat.TypeLongTarget:
			r.longTarget, err = r.appendBody(r.longTarget[:0], maxPaxSize, "a long link target")
		case tarformat.TypeSolarisACL:
			r.member.Lose(lostSolarisACL)
			_, err = r.appendBody(nil, maxPaxSize, "an ACL")
		case tarformat.TypeGlobalPax:
			if err = r.readGlobalPax(); err == nil {
				continue
			}
		case tarformat.TypeVolumeLabel:
			if _, err = r.appendBody(nil, maxPaxSize, "a volume label"); err == nil {
				r.longName, r.pax = r.longName[:0], r.pax[:0]
				continue
			}
		default:
			if err := r.parseMember(); err != nil {
				return false, fmt.Errorf("%s: %w", load.Quote(r.member.Path), err)
			}
			return true, nil
		}
		if err != nil {
			return false, fmt.Errorf("header at byte %d: %w", offset, err)
		}
		announced = true
	}
}

// skipData passes what is left of the last member.
func (r *Reader) skipData() error {
	if r.data.end == 0 {
		return nil
	}
	end := r.data.end
	r.data.end = 0
	if err := r.in.skip(end - r.in.position); err != nil {
		return err
	}
	if r.Vouched {
		if atEnd, err := r.in.atEnd(); atEnd || err != nil {
			return err
		}
	}
	return r.in.skip(tarformat.Padding(end))
}

// readHeader reports false at the archive's end, which must not come if a member was announced.
func (r *Reader) readHeader(announced bool) (bool, error) {
	if r.in.position == 0 {
		if err := r.checkStart(); err != nil {
			return false, err
		}
	}
	for {
		offset := r.in.position
		if end, err := r.in.atEnd(); err != nil || end && !announced {
			return false, err
		}
		switch err := r.in.readFull(r.header[:]); {
		case err != nil:
			return false, fmt.Errorf("header at byte %d: %w", offset, err)
		case r.header.ChecksumMatches():
			r.notTar = nil
			return true, nil
		case !content.AllZeros(r.header[:]):
			return false, cmp.Or(r.notTar, fmt.Errorf("header at byte %d: the checksum is wrong", offset))
		case announced:
			return false, fmt.Errorf("the archive ends at byte %d, between a member's headers", offset)
		case !r.IgnoreZeros:
			return false, r.checkEndMarker()
		}
	}
}

// checkEndMarker follows the first block of zeros. The second may be missing, but not cut.
func (r *Reader) checkEndMarker() error {
	_, err := r.in.peek(tarformat.BlockSize)
	if errors.Is(err, decompress.ErrTrailingData) || isCut(err) && (len(r.in.unread) == 0 || !content.AllZeros(r.in.unread)) {
		return nil
	}
	return err
}

// appendBody reads the data of a header that describes other members.
func (r *Reader) appendBody(dst []byte, limit int, what string) ([]byte, error) {
	size, err := r.number(tarformat.SizeField, 0, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	if size > int64(limit-len(dst)) {
		return nil, fmt.Errorf("%s of %d bytes is past the limit of %d", what, uint64(size)+uint64(len(dst)), limit)
	}
	start := len(dst)
	dst = slices.Grow(dst, int(size))[:start+int(size)]
	if err := r.in.readFull(dst[start:]); err != nil {
		return nil, err
	}
	return dst, r.in.skip(tarformat.Padding(size))
}
