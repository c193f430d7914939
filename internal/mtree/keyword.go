package mtree

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// isDescriptive reports whether a keyword only describes a tree for checking, and sets nothing.
func isDescriptive(key string) bool {
	switch strings.TrimSuffix(key, "digest") {
	case "cksum", "md5", "rmd160", "ripemd160", "sha1", "sha256", "sha384", "sha512", "sha512256",
		"nlink", "inode", "resdevice", "tags", "ignore":
		return true
	default:
		return false
	}
}

// xattrOf returns the name of the xattr that a keyword sets, or "".
func xattrOf(key string) (string, error) {
	switch key {
	case "caps":
		return xattr.Capability, nil
	case "selinux":
		return xattr.SELinux, nil
	case "acl":
		return xattr.AccessACL, nil
	case "defaultacl":
		return xattr.DefaultACL, nil
	}
	if name, ok := strings.CutPrefix(key, xattrPrefix); ok {
		return unescape(name)
	}
	return "", nil
}

func (r *Record) setAll(keywords []string) error {
	r.Xattrs = slices.Clip(r.Xattrs) // the array is shared with other records
	for _, keyword := range keywords {
		if err := r.set(keyword); err != nil {
			const longestQuote = 80
			return fmt.Errorf("%.*q: %w", longestQuote, keyword, err)
		}
	}
	return nil
}

func (r *Record) set(keyword string) error {
	key, value, hasValue := strings.Cut(keyword, "=")
	switch {
	case key == "optional":
		r.Keys |= KeyOptional
		return nil
	case key == "nochange":
		r.Keys |= KeyNoChange
		return nil
	case isDescriptive(key):
		return nil
	case !hasValue:
		return errors.New(`want KEYWORD=VALUE; write a space in a name as \040`)
	}
	name, err := xattrOf(key)
	if err != nil {
		return err
	}
	if name == "" {
		return r.setValue(key, value)
	}
	value, err = xattrValue(key, value)
	r.Xattrs = append(r.Xattrs, xattr.Attr{Name: name, Value: value})
	return err
}

func (r *Record) setValue(key, value string) (err error) {
	switch key {
	case "type":
		return r.setType(value)
	case "mode":
		return r.setMode(value)
	case "uid":
		r.UID, err = parseID(value)
		r.Keys |= KeyUID
	case "gid":
		r.GID, err = parseID(value)
		r.Keys |= KeyGID
	case "uname":
		r.User, err = unescape(value)
	case "gname":
		r.Group, err = unescape(value)
	case "time", "tar_time":
		r.Mtime, err = parseTime(value)
		r.Keys |= KeyTime
	case "size":
		r.Size, err = strconv.ParseInt(value, 10, 64)
		if err != nil || r.Size < 0 {
			return errors.New("want a number of bytes")
		}
		r.Keys |= KeySize
	case "device":
		r.Device, err = parseDevice(value)
		r.Keys |= KeyDevice
	case "link":
		r.Target, err = unescape(value)
	case "hardlink":
		r.HardLink, err = parsePath("/", value)
	case "contents", "content":
		r.Contents, err = unescape(value)
	case "flags":
		r.Keys &^= KeyFlags
		if value != "none" && value != "" && value != "0" {
			r.Keys |= KeyFlags
		}
	default:
		return errors.New("unknown keyword")
	}
	return err
}

func (r *Record) unsetAll(keys []string) error {
	for _, key := range keys {
		if err := r.unset(key); err != nil {
			return fmt.Errorf("/unset %q: %w", key, err)
		}
	}
	return nil
}

func (r *Record) unset(key string) error {
	switch key {
	case "all":
		*r = Record{}
	case "type":
		r.Mode &= tree.PermMask
	case "mode":
		r.Mode, r.Keys = r.Mode.Type(), r.Keys&^KeyMode
	case "uid":
		r.UID, r.Keys = 0, r.Keys&^KeyUID
	case "gid":
		r.GID, r.Keys = 0, r.Keys&^KeyGID
	case "time", "tar_time":
		r.Mtime, r.Keys = tree.Time{}, r.Keys&^KeyTime
	case "size":
		r.Size, r.Keys = 0, r.Keys&^KeySize
	case "device":
		r.Device, r.Keys = 0, r.Keys&^KeyDevice
	case "optional":
		r.Keys &^= KeyOptional
	case "nochange":
		r.Keys &^= KeyNoChange
	case "hardlink":
		r.HardLink = ""
	default:
		name, err := xattrOf(key)
		if err != nil || isDescriptive(key) {
			return err
		}
		if name == "" {
			return r.setValue(key, "")
		}
		r.Xattrs = slices.DeleteFunc(slices.Clone(r.Xattrs), func(a xattr.Attr) bool { return a.Name == name })
	}
	return nil
}
