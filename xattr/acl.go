package xattr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// ACL is a valid POSIX access control list: the value of AccessACL or DefaultACL. The zero ACL
// has no entries, which Linux treats as no ACL at all.
type ACL struct{ entries []aclEntry }

// The value is a little-endian 32-bit version, then entries of 8 bytes.
type aclEntry struct {
	tag  aclTag
	perm uint16 // read 4, write 2, execute 1
	id   uint32 // noID unless the tag is aclUser or aclGroup
}

const (
	aclVersion    = 2
	aclHeaderSize = 4
	aclEntrySize  = 8
	// maxACLEntries is what fits Linux's largest xattr value, 64 KiB.
	maxACLEntries = (1<<16 - aclHeaderSize) / aclEntrySize

	noID = 1<<32 - 1
	rwx  = 0o7
)

// aclTag says whom an entry is for. Linux needs the entries in rising order of their tags.
type aclTag uint16

const (
	aclOwner aclTag = 1 << iota
	aclUser
	aclOwningGroup
	aclGroup
	aclMask
	aclOther
)

func (t aclTag) hasID() bool { return t == aclUser || t == aclGroup }

// DecodeACL reads an attribute value, and rejects what Linux would not let anyone set.
func DecodeACL(value string) (ACL, error) {
	if len(value) < aclHeaderSize || (len(value)-aclHeaderSize)%aclEntrySize != 0 {
		return ACL{}, fmt.Errorf("an ACL cannot have %d bytes", len(value))
	}
	data := []byte(value)
	if version := binary.LittleEndian.Uint32(data); version != aclVersion {
		return ACL{}, fmt.Errorf("unknown ACL version %d", version)
	}
	var acl ACL
	for field := range slices.Chunk(data[aclHeaderSize:], aclEntrySize) {
		entry := aclEntry{aclTag(binary.LittleEndian.Uint16(field)), binary.LittleEndian.Uint16(field[2:]), noID}
		if entry.tag.hasID() {
			entry.id = binary.LittleEndian.Uint32(field[4:])
		}
		acl.entries = append(acl.entries, entry)
	}
	if err := acl.validate(); err != nil {
		return ACL{}, err
	}
	return acl, nil
}

func (a ACL) validate() error {
	if len(a.entries) > maxACLEntries {
		return fmt.Errorf("an ACL of %d entries is past the limit of %d", len(a.entries), maxACLEntries)
	}
	var seen, last aclTag
	for _, entry := range a.entries {
		switch {
		case entry.tag == 0 || entry.tag > aclOther || entry.tag&(entry.tag-1) != 0:
			return fmt.Errorf("unknown ACL tag %#x", uint16(entry.tag))
		case entry.perm > rwx:
			return fmt.Errorf("unknown ACL permissions %#o", entry.perm)
		case entry.tag.hasID() && entry.id == noID:
			return fmt.Errorf("the ACL entry %s has an id that no one can have", entry)
		case entry.tag < last || entry.tag == last && !entry.tag.hasID():
			return fmt.Errorf("the ACL entry %s is repeated or out of order", entry)
		}
		seen, last = seen|entry.tag, entry.tag
	}
	const required = aclOwner | aclOwningGroup | aclOther
	if seen != 0 && seen&required != required {
		return errors.New("an ACL needs the entries user::, group:: and other:: at least")
	}
	if seen&(aclUser|aclGroup) != 0 && seen&aclMask == 0 {
		return errors.New("an ACL that names a user or a group needs a mask:: entry")
	}
	return nil
}

// Encode returns the attribute value.
func (a ACL) Encode() string {
	value := make([]byte, 0, aclHeaderSize+aclEntrySize*len(a.entries))
	value = binary.LittleEndian.AppendUint32(value, aclVersion)
	for _, entry := range a.entries {
		value = binary.LittleEndian.AppendUint16(value, uint16(entry.tag))
		value = binary.LittleEndian.AppendUint16(value, entry.perm)
		value = binary.LittleEndian.AppendUint32(value, entry.id)
	}
	return string(value)
}

// IsEmpty reports whether the ACL has no entries.
func (a ACL) IsEmpty() bool { return len(a.entries) == 0 }

// IsMinimal reports whether a mode can say all that the ACL says. Linux stores no such access ACL.
func (a ACL) IsMinimal() bool { return a.find(aclMask) < 0 }

// Mode returns a file's mode after it is given this access ACL: the nine permission bits follow
// the ACL, and the group's show the mask. All other bits stay.
func (a ACL) Mode(mode uint16) uint16 {
	if a.IsEmpty() {
		return mode
	}
	return mode&^0o777 | a.perm(aclOwner)<<6 | a.perm(a.groupClass())<<3 | a.perm(aclOther)
}

// ModeWithout returns the mode for a file that loses this access ACL. Its group bits showed the
// mask; they become what the owning group could really do. Others may still gain: see Denies.
func (a ACL) ModeWithout(mode uint16) uint16 {
	if a.IsEmpty() {
		return mode
	}
	return mode&^0o070 | a.perm(aclOwningGroup)&a.perm(a.groupClass())<<3
}

// Denies reports whether this access ACL gives a named user or group less than ModeWithout would.
// No mode can say that, so dropping such an ACL widens access.
func (a ACL) Denies() bool {
	if a.IsMinimal() || a.perm(aclMask) == 0 { // Linux ignores an ACL whose mask is empty
		return false
	}
	mask := a.perm(aclMask)
	return slices.ContainsFunc(a.entries, func(e aclEntry) bool {
		without := a.perm(aclOther)
		if e.tag == aclUser {
			// The user may be in the owning group. A named group's members who are have its rights already.
			without |= a.perm(aclOwningGroup) & mask
		}
		return e.tag.hasID() && without&^(e.perm&mask) != 0
	})
}

// Chmod returns the access ACL as it is after its file is given mode.
func (a ACL) Chmod(mode uint16) ACL {
	if a.IsEmpty() {
		return a
	}
	entries := slices.Clone(a.entries)
	entries[a.find(aclOwner)].perm = mode >> 6 & rwx
	entries[a.find(a.groupClass())].perm = mode >> 3 & rwx
	entries[a.find(aclOther)].perm = mode & rwx
	return ACL{entries}
}

// groupClass returns the tag of the entry that a mode's group bits stand for.
func (a ACL) groupClass() aclTag {
	if a.IsMinimal() {
		return aclOwningGroup
	}
	return aclMask
}

func (a ACL) perm(tag aclTag) uint16 { return a.entries[a.find(tag)].perm }

func (a ACL) find(tag aclTag) int {
	return slices.IndexFunc(a.entries, func(e aclEntry) bool { return e.tag == tag })
}

func byTagAndID(a, b aclEntry) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.id, b.id)) }
