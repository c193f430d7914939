package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

var errNotTar = errors.New("not a tar archive")

// tarReader parses an archive. It reuses its buffers, so a plain member costs no allocation;
// archive/tar makes a dozen, and neither tells where data and holes lie nor notices every cut.
type tarReader struct {
	in tarInput
	// vouched marks an archive that a digest shows to be whole. It may be empty, or lack its last
	// padding, as layers from some container tools do.
	vouched bool

	member member
	data   tarData

	header               header
	path                 []byte
	longName, longTarget []byte
	pax, globalPax       []byte
	records              paxRecords
}

// newTarReader returns a reader of an archive that is not compressed.
func newTarReader(ctx context.Context, b blob) *tarReader {
	return &tarReader{in: tarInput{ctx: ctx, blob: b}}
}

// next parses the next member's headers into r.member, and reports whether there is one.
func (r *tarReader) next() (bool, error) {
	if err := r.skipData(); err != nil {
		return false, fmt.Errorf("%s: %w", quote(r.member.path), err)
	}
	r.member = member{xattrs: r.member.xattrs[:0], losses: r.member.losses[:0]}
	r.longName, r.longTarget, r.pax = r.longName[:0], r.longTarget[:0], r.pax[:0]
	for announced := false; ; {
		offset := r.in.position
		if found, err := r.readHeader(announced); !found {
			return false, err
		}
		var err error
		switch r.header[typeOffset] {
		case typePax, typeSolarisPax:
			r.pax, err = r.appendBody(r.pax, maxPaxSize, "a pax header")
		case typeLongName:
			r.longName, err = r.appendBody(r.longName[:0], maxPaxSize, "a long name")
		case typeLongTarget:
			r.longTarget, err = r.appendBody(r.longTarget[:0], maxPaxSize, "a long link target")
		case typeSolarisACL:
			r.member.losses = append(r.member.losses[:0], lostSolarisACL)
			_, err = r.appendBody(nil, maxPaxSize, "an ACL")
		case typeGlobalPax:
			if err = r.readGlobalPax(); err == nil {
				continue
			}
		case typeVolumeLabel:
			if _, err = r.appendBody(nil, maxPaxSize, "a volume label"); err == nil {
				r.longName, r.pax = r.longName[:0], r.pax[:0]
				continue
			}
		default:
			if err := r.parseMember(); err != nil {
				return false, fmt.Errorf("%s: %w", quote(r.member.path), err)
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
func (r *tarReader) skipData() error {
	if r.data.end == 0 {
		return nil
	}
	end := r.data.end
	r.data.end = 0
	if err := r.in.skip(end - r.in.position); err != nil {
		return err
	}
	if r.vouched {
		if atEnd, err := r.in.atEnd(); atEnd || err != nil {
			return err
		}
	}
	return r.in.skip(paddingAfter(end))
}

// readHeader reports false at the archive's end, which must not come if a member was announced.
func (r *tarReader) readHeader(announced bool) (bool, error) {
	offset := r.in.position
	if end, err := r.in.atEnd(); err != nil {
		return false, err
	} else if end && offset == 0 && !r.vouched {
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
	case r.header.checksumMatches():
		return true, nil
	case !allZeros(r.header[:]) && offset == 0:
		return false, errNotTar
	case !allZeros(r.header[:]):
		return false, fmt.Errorf("header at byte %d: the checksum is wrong", offset)
	case announced:
		return false, fmt.Errorf("the archive ends at byte %d, between a member's headers", offset)
	}
	if end, err := r.in.atEnd(); end || err != nil {
		return false, err
	}
	_, err = r.in.peek(blockSize)
	return false, err
}

// appendBody reads the data of a header that describes other members.
func (r *tarReader) appendBody(dst []byte, limit int, what string) ([]byte, error) {
	size, err := r.number(sizeField, 0, math.MaxInt64)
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
	return dst, r.in.skip(paddingAfter(size))
}

func (r *tarReader) number(f field, least, most int64) (int64, error) {
	value, ok := parseNumber(r.header.bytes(f))
	if !ok {
		return 0, fmt.Errorf("the %s %q is not a number", f.name, r.header.bytes(f))
	}
	return value, checkRange(f.name, value, least, most)
}

func checkRange(name string, value, least, most int64) error {
	if value < least || value > most {
		return fmt.Errorf("the %s %d is outside the range from %d to %d", name, value, least, most)
	}
	return nil
}

// overridable returns a number from a pax record if there is one, and else from the header.
func (r *tarReader) overridable(record string, f field, most int64, failure *error) int64 {
	var value int64
	var err error
	if record == "" {
		value, err = r.number(f, 0, most)
	} else if value, err = parseDecimal(f.name, record); err == nil {
		err = checkRange(f.name, value, 0, most)
	}
	if *failure == nil {
		*failure = err
	}
	return value
}

func (r *tarReader) parseMember() error {
	m, p := &r.member, &r.records
	r.path = r.header.appendPath(r.path[:0])
	m.path = cmp.Or(view(beforeNUL(r.longName)), view(r.path))
	if err := p.parse(m, view(r.globalPax), view(r.pax)); err != nil {
		return err
	}
	m.path = cmp.Or(p.sparse.name, p.path, m.path)
	m.target = cmp.Or(p.target, view(beforeNUL(r.longTarget)), view(r.header.text(targetField)))

	kind, hasData, err := r.fileType()
	m.meta.Mode = kind | tree.Mode(r.overridable("", modeField, math.MaxInt64, &err))&tree.PermMask
	m.meta.UID = uint32(r.overridable(p.uid, uidField, math.MaxUint32, &err))
	m.meta.GID = uint32(r.overridable(p.gid, gidField, math.MaxUint32, &err))
	if kind == tree.CharDevice || kind == tree.BlockDevice {
		m.major = uint64(r.overridable(p.major, majorField, math.MaxInt64, &err))
		m.minor = uint64(r.overridable(p.minor, minorField, math.MaxInt64, &err))
	}
	var size int64
	if hasData {
		size = r.overridable(p.size, sizeField, maxFileSize, &err)
	}
	if err != nil {
		return err
	}
	if p.mtime != "" {
		m.meta.Mtime, err = parsePaxTime(p.mtime)
	} else {
		m.meta.Mtime.Sec, err = r.number(mtimeField, math.MinInt64, math.MaxInt64)
	}
	if err != nil || !hasData {
		return err
	}
	return r.locateData(size)
}

func (r *tarReader) fileType() (kind tree.Mode, hasData bool, err error) {
	m := &r.member
	switch r.header[typeOffset] {
	case typeRegular, typeOldRegular, typeContiguous, typeSparse:
		if strings.HasSuffix(m.path, "/") { // before ustar, directories had no type
			return tree.Directory, true, nil
		}
	case typeHardLink:
		m.isLink = true
		return tree.Regular, false, nil
	case typeSymlink:
		return tree.Symlink, false, nil
	case typeCharDevice:
		return tree.CharDevice, false, nil
	case typeBlockDevice:
		return tree.BlockDevice, false, nil
	case typeDirectory:
		return tree.Directory, false, nil
	case typeFIFO:
		return tree.FIFO, false, nil
	case typeDumpDir:
		return tree.Directory, true, nil
	case typeContinued:
		return 0, false, errors.New("the member began in another volume")
	default:
		m.losses = append(m.losses, lostType)
	}
	return tree.Regular, true, nil
}
