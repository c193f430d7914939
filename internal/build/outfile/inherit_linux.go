package outfile

import (
	"bytes"
	"fmt"
	"os"

	"github.com/pkg/xattr"
)

// inheritXattrs copies those that grant access. Others, such as a checksum, speak of the old bytes.
func inheritXattrs(file *os.File, path string) error {
	for _, name := range [...]string{"system.posix_acl_access", "system.nfs4_acl", "security.selinux"} {
		want, wantErr := xattr.Get(path, name)
		has, hasErr := xattr.FGet(file, name)
		var err error
		switch {
		case wantErr == nil && !bytes.Equal(want, has):
			err = xattr.FSet(file, name, want)
		case wantErr != nil && hasErr == nil && name == "system.posix_acl_access":
			err = xattr.FRemove(file, name) // it came from the folder's default ACL
		}
		if xattrErr, ok := err.(*xattr.Error); ok { //nolint:errorlint // it is never wrapped
			return fmt.Errorf("%s: %w", name, xattrErr.Err)
		}
	}
	return nil
}
