//go:build unix

package hostdir

// kind is how far a file system's metadata can be trusted.
type kind uint8

const (
	// doubtful ones, such as FUSE and network mounts, may give two files one inode number, or a file
	// another size than it reads as. Both are checked by reading.
	doubtful kind = iota
	// ordinary ones keep their own inodes.
	ordinary
	// generated ones, such as procfs, make up a file's data when it is read. A size of 0 says nothing.
	generated
)
