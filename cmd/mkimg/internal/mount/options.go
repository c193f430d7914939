package mount

import (
	"io"
	"time"
)

// Options say how to mount. The zero value shows the whole image, to the mounting user alone, who
// may read all of it whatever the modes say.
type Options struct {
	// Source and Type are for the table of mounts, where the type reads "fuse.TYPE".
	Source, Type string
	// Subdirectory is the directory of the image that becomes the mount's root.
	Subdirectory string
	// UID and GID, if set, own every file.
	UID, GID *uint32

	// AllowOther opens the mount to all users.
	AllowOther bool
	// CheckPermissions has the kernel enforce modes and ACLs.
	CheckPermissions bool
	// Kernel holds further mount options, such as "noexec".
	Kernel []string

	// Workers is how many blocks are decoded at once; at least 1.
	Workers int
	// IdleTimeout, if set, unmounts after so long without a request, unless the mount is in use.
	IdleTimeout time.Duration
	// Damage, if set, is told why requests failed with EIO.
	Damage func(error)
	// Trace, if set, gets a line for each request and reply.
	Trace io.Writer
}
