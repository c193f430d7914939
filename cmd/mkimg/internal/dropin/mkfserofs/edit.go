package mkfserofs

import (
	"context"
	"math"
	"slices"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/tree"
)

// edit applies the flags to the source's tree, and then lays that over the earlier image, whose
// entries keep their owners, times and xattrs.
func (j *job) edit(ctx context.Context, t *tree.Tree, store tree.Store) error {
	if err := j.mergeLayers(ctx, t, store); err != nil {
		return err
	}
	for _, n := range t.Inodes { // a directory comes before its subdirectories
		switch {
		case n.Implied:
			j.describeImplied(t, n)
		case j.layers == nil:
			if err := j.override(t, n); err != nil {
				return err
			}
		case j.ignoreMtime && j.lacksRoomForTime(n): // no other flag changes the entries of merged images
			n.Mtime = tree.Time{Sec: j.Options.BuildTime.Unix()}
		}
		if j.keepsTarLinks && n.Nlink > 1 && !n.IsDir() {
			t.Note("--hard-dereference leaves a tar's hard links, as in mkfs.erofs; tar has that option too", func() string { return t.PathOf(n) })
		}
	}
	var toStrip []*tree.Inode
	if j.stripOverlay {
		toStrip = slices.Clone(t.Inodes) // loading the earlier image overwrites the list
	}
	if j.earlier != nil {
		old, err := j.LoadAside(ctx, t, store, j.earlier)
		if err != nil {
			return err
		}
		layUnder(t.Root, old)
	}
	stripOverlay(t, toStrip, j.tar == noTar || j.aufs)
	return nil
}

func (j *job) override(t *tree.Tree, n *tree.Inode) error {
	n.UID, n.GID = dropin.ValueOr(j.UID, n.UID), dropin.ValueOr(j.GID, n.GID)
	err := dropin.ShiftOwner(t, n, dropin.ValueOr(j.uidOffset, 0), dropin.ValueOr(j.gidOffset, 0))
	switch {
	case j.fixedTime || j.ignoreMtime && j.lacksRoomForTime(n):
		n.Mtime = tree.Time{Sec: j.Options.BuildTime.Unix()}
	case j.latestTime != nil && n.Mtime.Sec >= j.latestTime.Unix():
		n.Mtime = tree.Time{Sec: j.latestTime.Unix()}
	}
	return err
}

// lacksRoomForTime reports whether only its time would keep n out of the 32-byte inode. --ignore-mtime
// is there to save the longer form, so it spares an inode that has that anyway, and the 48-bit layout,
// in which the short form has a time too.
func (j *job) lacksRoomForTime(n *tree.Inode) bool {
	isShort := !j.Options.EROFS.ExtendedInodes && max(n.UID, n.GID, n.Nlink) <= math.MaxUint16 && n.Size <= math.MaxUint32
	return isShort && !j.wideAddresses && !j.metabox
}

// describeImplied follows mkfs.erofs for a directory that a tar only passes through: it takes its
// owner, its time and who may write to it from its parent, and such a root is open to all.
func (j *job) describeImplied(t *tree.Tree, dir *tree.Inode) {
	parent := dir.Parent()
	if dir == t.Root {
		uid, gid := dropin.Caller()
		parent = &tree.Inode{
			Mode: 0o777, UID: dropin.ValueOr(j.UID, uid), GID: dropin.ValueOr(j.GID, gid), Mtime: tree.Time{Sec: j.Options.BuildTime.Unix()},
		}
	}
	dir.Mode, dir.UID, dir.GID, dir.Mtime = tree.Directory|0o755|parent.Mode&0o022, parent.UID, parent.GID, parent.Mtime
}
