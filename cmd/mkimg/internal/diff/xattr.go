package diff

import "github.com/mkimg/mkimg/xattr"

// XattrText returns a capability as getcap prints it and an ACL as setfacl reads it. For any other
// xattr, or a value that is not valid, it returns "".
func XattrText(name, value string) string {
	switch name {
	case xattr.Capability:
		if capabilities, err := xattr.DecodeCapabilities(value); err == nil {
			return capabilities.String()
		}
	case xattr.AccessACL, xattr.DefaultACL:
		if acl, err := xattr.DecodeACL(value); err == nil {
			return acl.String()
		}
	}
	return ""
}
