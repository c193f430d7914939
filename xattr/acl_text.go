package xattr

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// An IDFunc returns the number of the user, or else the group, that has a name.
type IDFunc func(name string, group bool) (uint32, error)

// ParseACL reads an ACL as getfacl, GNU tar, bsdtar and star write it: entries such as
// "user:lisa:rw-" in any order, between commas or on lines, with comments and with or without a
// number in a fourth field. A missing mask is worked out as setfacl does.
//
// id is asked about each name that comes without a number. If it is nil, such a name is an error.
func ParseACL(text string, id IDFunc) (ACL, error) {
	var acl ACL
	for field := range aclFields(text) {
		if len(acl.entries) == maxACLEntries {
			return ACL{}, fmt.Errorf("an ACL is past the limit of %d entries", maxACLEntries)
		}
		entry, err := parseACLEntry(field, id)
		if err != nil {
			return ACL{}, fmt.Errorf("ACL entry %q: %w", field, err)
		}
		acl.entries = append(acl.entries, entry)
	}
	acl.addMissingMask()
	slices.SortStableFunc(acl.entries, byTagAndID)
	for i := 1; i < len(acl.entries); i++ {
		if byTagAndID(acl.entries[i-1], acl.entries[i]) == 0 {
			return ACL{}, fmt.Errorf("the ACL entry %s is repeated", acl.entries[i])
		}
	}
	if err := acl.validate(); err != nil {
		return ACL{}, err
	}
	return acl, nil
}

// aclFields yields the text of each entry. A comment goes on to the end of its line.
func aclFields(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for line := range strings.Lines(text) {
			line, _, _ = strings.Cut(line, "#")
			for field := range strings.SplitSeq(line, ",") {
				field = strings.Trim(field, " \t\r\n\x00")
				if field != "" && !yield(field) {
					return
				}
			}
		}
	}
}

func (a *ACL) addMissingMask() {
	mask, needed := aclEntry{tag: aclMask, id: noID}, false
	for _, entry := range a.entries {
		needed = needed || entry.tag.hasID()
		if entry.tag.hasID() || entry.tag == aclOwningGroup {
			mask.perm |= entry.perm
		}
	}
	if needed && a.find(aclMask) < 0 {
		a.entries = append(a.entries, mask)
	}
}

func parseACLEntry(text string, id IDFunc) (aclEntry, error) {
	fields := strings.Split(text, ":")
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if fields[0] == "default" || fields[0] == "d" {
		fields = fields[1:]
	}
	if len(fields) < 2 || len(fields) > 4 {
		return aclEntry{}, errors.New("want KIND:NAME:PERMISSIONS")
	}
	if len(fields) == 2 { // Solaris writes "other:r--"
		fields = []string{fields[0], "", fields[1]}
	}
	tag, err := parseACLTag(fields[0], fields[1] != "")
	if err != nil {
		return aclEntry{}, err
	}
	entry := aclEntry{tag: tag, id: noID}
	if entry.perm, err = parseACLPerm(fields[2]); err != nil {
		return aclEntry{}, err
	}
	if tag.hasID() {
		entry.id, err = parseACLID(fields, tag == aclGroup, id)
	}
	return entry, err
}

func parseACLTag(kind string, named bool) (aclTag, error) {
	var plain, withName aclTag
	switch kind {
	case "user", "u":
		plain, withName = aclOwner, aclUser
	case "group", "g":
		plain, withName = aclOwningGroup, aclGroup
	case "mask", "m":
		plain = aclMask
	case "other", "o":
		plain = aclOther
	default:
		return 0, fmt.Errorf("unknown kind %q", kind)
	}
	switch {
	case !named:
		return plain, nil
	case withName == 0:
		return 0, fmt.Errorf("%s takes no name", kind)
	default:
		return withName, nil
	}
}

func parseACLPerm(letters string) (uint16, error) {
	if letters == "" || strings.Trim(letters, "rwx-") != "" {
		return 0, fmt.Errorf("permissions are made of r, w, x and -, not %q", letters)
	}
	var perm uint16
	for i, letter := range "xwr" {
		if strings.ContainsRune(letters, letter) {
			perm |= 1 << i
		}
	}
	return perm, nil
}

func parseACLID(fields []string, group bool, id IDFunc) (uint32, error) {
	name := fields[1]
	if len(fields) == 4 && fields[3] != "" {
		name = fields[3]
	} else if strings.Trim(name, "0123456789") != "" {
		if id == nil {
			return 0, errors.New("the name needs a number")
		}
		return id(unescapeACLName(name), group)
	}
	number, err := strconv.ParseUint(name, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%q is not a 32-bit id", name)
	}
	return uint32(number), nil
}

// unescapeACLName undoes libacl's escapes: a doubled backslash, and three octal digits.
func unescapeACLName(name string) string {
	var out []byte
	for i := 0; i < len(name); i++ {
		c := name[i]
		if rest := name[i+1:]; c == '\\' && strings.HasPrefix(rest, `\`) {
			i++
		} else if c == '\\' && len(rest) >= 3 {
			if code, err := strconv.ParseUint(rest[:3], 8, 8); err == nil {
				c, i = byte(code), i+3
			}
		}
		out = append(out, c)
	}
	return string(out)
}

// String returns the entries between commas, with numbers for names, as ParseACL and tar read them.
func (a ACL) String() string {
	texts := make([]string, len(a.entries))
	for i, entry := range a.entries {
		texts[i] = entry.String()
	}
	return strings.Join(texts, ",")
}

func (e aclEntry) String() string {
	kind, name := "other", ""
	switch e.tag {
	case aclOwner, aclUser:
		kind = "user"
	case aclOwningGroup, aclGroup:
		kind = "group"
	case aclMask:
		kind = "mask"
	}
	if e.tag.hasID() {
		name = strconv.FormatUint(uint64(e.id), 10)
	}
	return kind + ":" + name + ":" + [...]string{"---", "--x", "-w-", "-wx", "r--", "r-x", "rw-", "rwx"}[e.perm&rwx]
}
