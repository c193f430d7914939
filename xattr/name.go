// Package xattr holds extended attributes apart from any image format: their names, sorted and
// interned sets of them, and the encodings of capabilities and POSIX ACLs.
//
// It is low-level. To label files or give them capabilities, start with mkimg.Options; to read
// xattrs, with the Image from mkimg.Open.
package xattr

import "strings"

// Well-known names.
const (
	SELinux    = "security.selinux"
	Capability = "security.capability"
	AccessACL  = "system.posix_acl_access"
	DefaultACL = "system.posix_acl_default"
)

// Namespace is the part of a name that Linux dispatches on. Its values are EROFS's name indexes,
// which also seed the name filter.
type Namespace uint8

// The namespaces. An ACL's namespace is its whole name.
const (
	Foreign             Namespace = 0 // no Linux file system serves it from an image
	User                Namespace = 1
	NamespaceAccessACL  Namespace = 2
	NamespaceDefaultACL Namespace = 3
	Trusted             Namespace = 4
	Security            Namespace = 6
)

// Prefix returns the text that names in the namespace start with.
func (n Namespace) Prefix() string {
	switch n {
	case User:
		return "user."
	case NamespaceAccessACL:
		return AccessACL
	case NamespaceDefaultACL:
		return DefaultACL
	case Trusted:
		return "trusted."
	case Security:
		return "security."
	default:
		return ""
	}
}

// Split returns a name's namespace and the rest of it. A bare prefix such as "user." is Foreign.
func Split(name string) (Namespace, string) {
	switch name {
	case AccessACL:
		return NamespaceAccessACL, ""
	case DefaultACL:
		return NamespaceDefaultACL, ""
	}
	for _, namespace := range [...]Namespace{Security, User, Trusted} {
		if suffix, ok := strings.CutPrefix(name, namespace.Prefix()); ok && suffix != "" {
			return namespace, suffix
		}
	}
	return Foreign, name
}
