package imagetest

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
)

// Options say which differences do not count.
type Options struct {
	// SquashFS expects what that format makes of the wanted tree: whole seconds from 1970 to 2106,
	// and no ACLs, with group bits that give no more than the ACL did.
	SquashFS bool

	IgnoreTimes, IgnoreDirTimes, IgnoreOwners, IgnoreXattrs, IgnoreLinks bool
}

// Check fails the test if the tree at dir is not want.
func Check(t testing.TB, dir string, want Snapshot, options Options) {
	t.Helper()
	Equal(t, want, Take(t, dir), options)
}

// Equal fails the test if Diff finds anything.
func Equal(t testing.TB, want, got Snapshot, options Options) {
	t.Helper()
	if lines := Diff(want, got, options); len(lines) > 0 {
		t.Fatalf("%d differences:\n%s", len(lines), strings.Join(lines[:min(len(lines), 20)], "\n"))
	}
}

// Diff returns a line for each difference, sorted by path.
func Diff(want, got Snapshot, options Options) []string {
	var lines []string
	for path, wanted := range want {
		found, ok := got[path]
		if !ok {
			lines = append(lines, fmt.Sprintf("%q: missing", path))
			continue
		}
		if options.SquashFS {
			wanted = wanted.inSquashFS()
		}
		for _, difference := range diffEntry(options.mask(wanted), options.mask(found)) {
			lines = append(lines, fmt.Sprintf("%q: %s", path, difference))
		}
	}
	for path := range got {
		if _, ok := want[path]; !ok {
			lines = append(lines, fmt.Sprintf("%q: unexpected", path))
		}
	}
	slices.Sort(lines)
	return lines
}

func (o Options) mask(e Entry) Entry {
	if o.IgnoreTimes || o.IgnoreDirTimes && e.Type() == Directory {
		e.Sec, e.Nsec = 0, 0
	}
	if o.IgnoreOwners {
		e.UID, e.GID = 0, 0
	}
	if o.IgnoreXattrs {
		e.Xattrs = nil
	}
	if o.IgnoreLinks {
		e.Nlink, e.Link = 0, ""
	}
	return e
}

func (e Entry) inSquashFS() Entry {
	e.Sec, e.Nsec = min(max(e.Sec, 0), math.MaxUint32), 0
	acl := e.Xattrs[accessACLName]
	for i := aclHeaderSize; i+aclEntrySize <= len(acl); i += aclEntrySize {
		if acl[i] == aclOwningGroup {
			e.Mode &^= uint32(^acl[i+2]&7) << 3
		}
	}
	e.Xattrs = maps.Clone(e.Xattrs)
	delete(e.Xattrs, accessACLName)
	delete(e.Xattrs, defaultACLName)
	return e
}

func diffEntry(want, got Entry) []string {
	if want.Type() == Directory && want.Nlink == 1 { // some file systems do not count
		want.Nlink = got.Nlink
	}
	var lines []string
	compare(&lines, "mode", "%#o", want.Mode, got.Mode)
	compare(&lines, "owner", "%d", [...]uint32{want.UID, want.GID}, [...]uint32{got.UID, got.GID})
	compare(&lines, "mtime", "%d", [...]int64{want.Sec, want.Nsec}, [...]int64{got.Sec, got.Nsec})
	compare(&lines, "size", "%d", want.Size, got.Size)
	compare(&lines, "data", "%016x", want.Digest, got.Digest)
	compare(&lines, "target", "%.80q", want.Target, got.Target)
	compare(&lines, "device", "%d", [...]uint32{want.Major, want.Minor}, [...]uint32{got.Major, got.Minor})
	compare(&lines, "link count", "%d", want.Nlink, got.Nlink)
	compare(&lines, "hard link", "%q", want.Link, got.Link)
	for name, value := range want.Xattrs {
		if found, ok := got.Xattrs[name]; ok {
			compare(&lines, "xattr "+name, "%.80q", value, found)
		} else {
			lines = append(lines, "xattr "+name+" is missing")
		}
	}
	for name := range got.Xattrs {
		if _, ok := want.Xattrs[name]; !ok {
			lines = append(lines, "xattr "+name+" is unexpected")
		}
	}
	return lines
}

func compare[T comparable](lines *[]string, what, verb string, want, got T) {
	if want != got {
		*lines = append(*lines, fmt.Sprintf("%s is "+verb+", want "+verb, what, got, want))
	}
}
