package tarball

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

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

func (r *Reader) owner(record string, f tarformat.Field, failure *error) uint32 {
	id := uint32(r.overridable(record, f, math.MaxUint32, failure))
	if id == math.MaxUint32 { // chown's "leave it as it is", so unpacking as root gives 0
		r.member.Lose(lostOwner)
		return 0
	}
	return id
}

// parseMember fills r.member from the header and from those that came before it.
func (r *Reader) parseMember() error {
	m, p := &r.member, &r.records
	r.path = r.header.AppendPath(r.path[:0])
	m.Path = cmp.Or(load.View(tarformat.BeforeNUL(r.longName)), load.View(r.path))
	if err := p.parse(m, load.View(r.globalPax), load.View(r.pax)); err != nil {
		return err
	}
	if r.lostGlobal {
		m.Lose(lostGlobalPax)
	}
	m.Path = cmp.Or(p.sparse.name, p.path, m.Path)
	m.Target = cmp.Or(p.target, load.View(tarformat.BeforeNUL(r.longTarget)), load.View(r.header.Text(tarformat.TargetField)))

	kind, hasData, err := r.fileType()
	m.Meta.Mode = kind | tree.Mode(r.overridable("", tarformat.ModeField, math.MaxInt64, &err))&tree.PermMask
	m.Meta.UID = r.owner(p.uid, tarformat.UIDField, &err)
	m.Meta.GID = r.owner(p.gid, tarformat.GIDField, &err)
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
		m.Meta.Mtime, err = parsePaxTime(m, p.mtime)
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
			return tree.Directory, false, r.checkNoData()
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
		m.Lose(lostType)
	}
	return tree.Regular, true, nil
}

// checkNoData follows a directory that is typed as a file. Its size is often the one that stat gave,
// with no data behind it.
func (r *Reader) checkNoData() error {
	if size, _ := tarformat.ParseNumber(r.header.Bytes(tarformat.SizeField)); size == 0 {
		return nil
	}
	next, _ := r.in.peek(tarformat.BlockSize) // the parser meets any fault again
	if tarformat.StartsArchive(next) || content.AllZeros(next) {
		return nil
	}
	return errors.New("a name that ends in a slash has file data")
}
