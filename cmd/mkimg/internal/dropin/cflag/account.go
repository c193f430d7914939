package cflag

import (
	"fmt"
	"os/user"
	"strconv"
)

// ParseID reads a user or group by number.
func ParseID(text string) (*uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return nil, fmt.Errorf("%q is not a numeric id", text)
	}
	return new(uint32(id)), nil
}

// ParseUser reads a user by number, or by a name that this machine knows.
func ParseUser(text string) (*uint32, error) {
	if id, ok := wellKnownID(text); ok {
		return id, nil
	}
	account, err := user.Lookup(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither a number nor a user of this machine", text)
	}
	return ParseID(account.Uid)
}

// ParseGroup is ParseUser for a group.
func ParseGroup(text string) (*uint32, error) {
	if id, ok := wellKnownID(text); ok {
		return id, nil
	}
	group, err := user.LookupGroup(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither a number nor a group of this machine", text)
	}
	return ParseID(group.Gid)
}

// wellKnownID needs no account files, which a container may lack.
func wellKnownID(text string) (_ *uint32, ok bool) {
	if text == "root" {
		text = "0"
	}
	id, err := ParseID(text)
	return id, err == nil
}
