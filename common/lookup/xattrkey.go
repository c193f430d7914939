package lookup

import (
	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/xattr"
)

// XattrKey is an xattr's name, split and hashed once for any number of lookups in any image.
type XattrKey struct {
	name      string
	bits      bloom.Key
	namespace xattr.Namespace
	prefix    uint8 // the length of the namespace's prefix
}

// NewXattrKey returns the key of a full name, such as "security.selinux".
func NewXattrKey(name string) XattrKey {
	namespace, suffix := xattr.Split(name)
	key := XattrKey{name: name, namespace: namespace, prefix: uint8(len(name) - len(suffix))}
	// The kernel never asks for a foreign name, so writers need not put one in the filter.
	if namespace != xattr.Foreign {
		key.bits = bloom.KeyOf(uint8(namespace), suffix)
	}
	return key
}

// Name returns the full name.
func (k XattrKey) Name() string { return k.name }

// Split returns the name's namespace and the rest of it, as xattr.Split does.
func (k XattrKey) Split() (xattr.Namespace, string) { return k.namespace, k.name[k.prefix:] }

// Bits returns the name's bit in a filter, or 0 for a name that no filter rules out.
func (k XattrKey) Bits() bloom.Key { return k.bits }
