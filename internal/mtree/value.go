package mtree

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

func (r *Record) setType(name string) error {
	for _, t := range typeNames {
		if t.name == name {
			r.Mode = t.mode | r.Mode&tree.PermMask
			return nil
		}
	}
	return errors.New("want file, dir, link, char, block, fifo or socket")
}

func (r *Record) setMode(octal string) error {
	perm, err := strconv.ParseUint(octal, 8, 12)
	if err != nil {
		return errors.New("want an octal number up to 7777")
	}
	r.Mode, r.Keys = r.Mode.Type()|tree.Mode(perm), r.Keys|KeyMode
	return nil
}

func parseID(text string) (uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("want a number from 0 to %d", uint32(math.MaxUint32))
	}
	return uint32(id), nil
}

// parseTime reads seconds, a period and a count of nanoseconds. That count is no decimal fraction:
// bsdtar writes 5 ns as ".5".
func parseTime(text string) (tree.Time, error) {
	seconds, nanoseconds, found := strings.Cut(text, ".")
	if !found {
		nanoseconds = "0"
	}
	sec, secErr := strconv.ParseInt(seconds, 10, 64)
	nsec, nsecErr := strconv.ParseUint(nanoseconds, 10, 32)
	if secErr != nil || nsecErr != nil || nsec >= 1e9 {
		return tree.Time{}, errors.New("want SECONDS or SECONDS.NANOSECONDS since 1970")
	}
	return tree.Time{Sec: sec, Nsec: uint32(nsec)}, nil
}

// parseDevice reads FORMAT,MAJOR,MINOR, MAJOR,MINOR or one number that Linux packed.
func parseDevice(text string) (tree.Device, error) {
	errSyntax := errors.New("want linux,MAJOR,MINOR")
	fields := strings.Split(text, ",")
	if len(fields) == 3 && strings.Trim(fields[0], "0123456789") != "" {
		fields = fields[1:]
	}
	first, err := strconv.ParseUint(fields[0], 0, 32)
	if err != nil || len(fields) > 2 {
		return 0, errSyntax
	}
	if len(fields) == 1 {
		return tree.Device(first), nil
	}
	minor, err := strconv.ParseUint(fields[1], 0, 32)
	if err != nil {
		return 0, errSyntax
	}
	device, ok := tree.MakeDevice(first, minor)
	if !ok {
		return 0, errors.New("past the limit of 4095 for a major number or 1048575 for a minor one")
	}
	return device, nil
}

// xattrValue returns the bytes that the value of a keyword for an xattr stands for.
func xattrValue(key, value string) (string, error) {
	if strings.HasPrefix(key, xattrPrefix) {
		data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(value, "="))
		if err != nil {
			return "", errors.New("the value is not base64")
		}
		return string(data), nil
	}
	text, err := unescape(value)
	if err != nil {
		return "", err
	}
	if text == "" {
		return "", errors.New("no value")
	}
	switch key {
	case "caps":
		capabilities, err := xattr.ParseCapabilities(text)
		return capabilities.Encode(), err
	case "selinux":
		return text + "\x00", nil // as libselinux stores a label
	default:
		acl, err := xattr.ParseACL(text, nil)
		return acl.Encode(), err
	}
}
