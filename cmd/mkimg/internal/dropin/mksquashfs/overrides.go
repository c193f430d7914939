package mksquashfs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/chmod"
	"github.com/mkimg/mkimg/common/tree"
)

// overrides are the flags that replace modes, owners and times. Job has the owner for all.
type overrides struct {
	root    attributes
	implied attributes // of the directories that a tar does not describe

	fileMode, dirMode chmod.Change
	idOffset          *uint32
	pseudoWins        bool // the owner and modes for all spare pseudo files

	buildTime, inodeTime, rootTime *moment
	// forcesTime lets inodeTime replace earlier times too. Whatever its manual says, mksquashfs does
	// so for -inode-time and not for -repro-time.
	forcesTime bool
	epoch      *time.Time // SOURCE_DATE_EPOCH
}

// attributes are what is given of an entry's mode and owner.
type attributes struct {
	mode     chmod.Change
	uid, gid *uint32
}

func (a attributes) apply(n *tree.Inode) {
	n.Mode, n.UID, n.GID = a.mode.Apply(n.Mode), dropin.ValueOr(a.uid, n.UID), dropin.ValueOr(a.gid, n.GID)
}

// moment is the value of a flag that sets a time.
type moment struct {
	seconds int64
	newest  bool // "inode": the time of the newest entry
}

func (j *job) timeFlag(targets ...**moment) cflag.Flag {
	return cflag.Valued(func(text string) error {
		value := &moment{newest: text == "inode"}
		if !value.newest {
			date, err := cflag.ParseDate(text, j.now)
			if err != nil {
				return err
			}
			if value.seconds = date.Unix(); value.seconds < 0 || value.seconds > math.MaxUint32 {
				return fmt.Errorf("%q: SquashFS holds times from 1970 to 2106", text)
			}
		}
		for _, target := range targets {
			*target = value
		}
		return nil
	})
}

func (m *moment) isFixed() bool  { return m != nil && !m.newest }
func (m *moment) isNewest() bool { return m != nil && m.newest }

func (m *moment) or(newest int64) int64 {
	if m.newest {
		return newest
	}
	return m.seconds
}

func (j *job) settleTimes() (err error) {
	j.epoch, err = j.Epoch()
	switch {
	case j.epoch != nil && (j.buildTime.isFixed() || j.inodeTime.isFixed()):
		return errors.New("SOURCE_DATE_EPOCH cannot be used together with options that set times")
	case j.buildTime.isFixed():
		j.Options.BuildTime = new(time.Unix(j.buildTime.seconds, 0))
	default:
		// overrideAll changes it later, if it is to be the newest entry's.
		j.Options.BuildTime = new(*cmp.Or(j.epoch, &j.now))
	}
	return err
}

// overrideAll applies the flags that concern every entry.
func (e *editor) overrideAll() error {
	newest := e.newestTime()
	// What no source dates is new, unless that would spoil a build that is meant to be reproducible.
	creation := e.now.Unix()
	if e.buildTime.isNewest() || e.inodeTime.isNewest() || e.rootTime.isNewest() {
		creation = newest
	}
	if e.buildTime.isNewest() && e.epoch == nil {
		*e.Options.BuildTime = time.Unix(newest, 0)
	}
	offset := dropin.ValueOr(e.idOffset, 0)
	for _, n := range e.Tree.Inodes {
		if !e.pseudoWins || !e.Defined[n] {
			all := attributes{e.fileMode, e.UID, e.GID}
			if n.IsDir() {
				all.mode = e.dirMode
			}
			all.apply(n)
		}
		if err := dropin.ShiftOwner(e.Tree, n, offset, offset); err != nil {
			return err
		}
		if e.Undated[n] {
			n.Mtime = tree.Time{Sec: creation}
		}
		e.overrideTime(n, newest)
	}
	return nil
}

func (e *editor) overrideTime(n *tree.Inode, newest int64) {
	if e.rootTime != nil && n == e.Tree.Root {
		n.Mtime = tree.Time{Sec: e.rootTime.or(newest)}
	}
	if e.inodeTime != nil && (e.forcesTime || n.Mtime.Sec >= e.inodeTime.or(newest)) {
		n.Mtime = tree.Time{Sec: e.inodeTime.or(newest)}
	}
	if e.epoch != nil && n.Mtime.Sec >= e.epoch.Unix() {
		n.Mtime = tree.Time{Sec: e.epoch.Unix()}
	}
}

func (e *editor) newestTime() (newest int64) {
	for _, n := range e.Tree.Inodes {
		if !e.Undated[n] {
			newest = max(newest, n.Mtime.Sec)
		}
	}
	return newest
}
