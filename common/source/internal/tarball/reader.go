package tarball

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// docs/limits.md lists these.
const (
	maxPaxSize       = 16 << 20
	maxGlobalPaxSize = 64 << 10 // small, because it is applied to every member
	maxSparseRuns    = 1 << 22
)

var errNotTar = errors.New("not a tar archive")

// Reader parses an archive. It reuses its buffers, so a plain member costs no allocation;
// archive/tar makes a dozen, and neither tells where data and holes lie nor notices every cut.
type Reader struct {
	in input
	// Vouched marks an archive that a digest shows to be whole. It may be empty, or lack its last
	// padding, as layers from some container tools do.
	Vouched bool

	member load.Member
	data   memberData

	header               tarformat.Header
	path                 []byte
	longName, longTarget []byte
	pax, globalPax       []byte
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
			r.pax, err = r.appendBody(r.pax, maxPaxSize, "a pax header")
		case tarformat.TypeLongName:
			r.longName, err = r.appendBody(r.longName[:0], maxPaxSize, "a long name")
		case tarformat.TypeLongTarget:
			r.longTarget, err = r.appendBody(r.longTarget[:0], maxPaxSize, "a long link target")
		case tarformat.TypeSolarisACL:
			r.member.Losses = append(r.member.Losses[:0], lostSolarisACL)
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
	offset := r.in.position
	if end, err := r.in.atEnd(); err != nil {
		return false, err
	} else if end && offset == 0 && !r.Vouched {
		return false, fmt.Errorf("%w: there is no data at byte 0", errNotTar)
	} else if end && !announced {
		return false, nil
	}
	err := r.in.readFull(r.header[:])
	switch {
	case err != nil && offset == 0 && errors.As(err, new(cutError)):
		return false, fmt.Errorf("%w, or %w", errNotTar, err)
	case err != nil:
		return false, fmt.Errorf("header at byte %d: %w", offset, err)
	case r.header.ChecksumMatches():
		return true, nil
	case !content.AllZeros(r.header[:]) && offset == 0:
		return false, errNotTar
	case !content.AllZeros(r.header[:]):
		return false, fmt.Errorf("header at byte %d: the checksum is wrong", offset)
	case announced:
		return false, fmt.Errorf("the archive ends at byte %d, between a member's headers", offset)
	}
	if end, err := r.in.atEnd(); end || err != nil {
		return false, err
	}
	_, err = r.in.peek(tarformat.BlockSize)
	return false, err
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

func (r *Reader) number(f tarformat.Field, least, most int64) (int64, error) {
	value, ok := tarformat.ParseNumber(r.header.Bytes(f))
	if !ok {
		return 0, fmt.Errorf("the %s %q is not a number", f.Name, r.header.Bytes(f))
	}
	return value, load.CheckRange(f.Name, value, least, most)
}

// overridable returns a number from a pax record if there is one, and else from the header.
func (r *Reader) overridable(record string, f tarformat.Field, most int64, failure *error) int64 {
	var value int64
	var err error
	if record == "" {
		value, err = r.number(f, 0, most)
	} else if value, err = parseDecimal(f.Name, record); err == nil {
		err = load.CheckRange(f.Name, value, 0, most)
	}
	if *failure == nil {
		*failure = err
	}
	return value
}

func (r *Reader) parseMember() error {
	m, p := &r.member, &r.records
	r.path = r.header.AppendPath(r.path[:0])
	m.Path = cmp.Or(load.View(tarformat.BeforeNUL(r.longName)), load.View(r.path))
	if err := p.parse(m, load.View(r.globalPax), load.View(r.pax)); err != nil {
		return err
	}
	m.Path = cmp.Or(p.sparse.name, p.path, m.Path)
	m.Target = cmp.Or(p.target, load.View(tarformat.BeforeNUL(r.longTarget)), load.View(r.header.Text(tarformat.TargetField)))

	kind, hasData, err := r.fileType()
	m.Meta.Mode = kind | tree.Mode(r.overridable("", tarformat.ModeField, math.MaxInt64, &err))&tree.PermMask
	m.Meta.UID = uint32(r.overridable(p.uid, tarformat.UIDField, math.MaxUint32, &err))
	m.Meta.GID = uint32(r.overridable(p.gid, tarformat.GIDField, math.MaxUint32, &err))
	if kind == tree.CharDevice || kind == tree.BlockDevice {
		m.Major = uint64(r.overridable(p.major, tarformat.MajorField, math.MaxInt64, &err))
		m.Minor = uint64(r.overridable(p.minor, tarformat.MinorField, math.MaxInt64, &err))
	}
	var size int64
	if hasData {
		size = r.overridable(p.size, tarformat.SizeField, load.MaxFileSize, &err)
	}
	if err != nil {
		return err
	}
	if p.mtime != "" {
		m.Meta.Mtime, err = parsePaxTime(p.mtime)
	} else {
		m.Meta.Mtime.Sec, err = r.number(tarformat.MtimeField, math.MinInt64, math.MaxInt64)
	}
	if err != nil || !hasData {
		return err
	}
	return r.locateData(size)
}

func (r *Reader) fileType() (kind tree.Mode, hasData bool, err error) {
	m := &r.member
	switch r.header[tarformat.TypeOffset] {
	case tarformat.TypeRegular, tarformat.TypeOldRegular, tarformat.TypeContiguous, tarformat.TypeSparse:
		if strings.HasSuffix(m.Path, "/") { // before ustar, directories had no type
			return tree.Directory, true, nil
		}
	case tarformat.TypeHardLink:
		m.IsLink = true
		return tree.Regular, false, nil
	case tarformat.TypeSymlink:
		return tree.Symlink, false, nil
	case tarformat.TypeCharDevice:
		return tree.CharDevice, false, nil
	case tarformat.TypeBlockDevice:
		return tree.BlockDevice, false, nil
	case tarformat.TypeDirectory:
		return tree.Directory, false, nil
	case tarformat.TypeFIFO:
		return tree.FIFO, false, nil
	case tarformat.TypeDumpDir:
		return tree.Directory, true, nil
	case tarformat.TypeContinued:
		return 0, false, errors.New("the member began in another volume")
	default:
		m.Losses = append(m.Losses, lostType)
	}
	return tree.Regular, true, nil
}
