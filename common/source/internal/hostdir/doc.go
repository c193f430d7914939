// Package hostdir reads a directory of a Unix host.
//
// A walker lists names (walk_unix.go), has their metadata fetched in parallel (scan_unix.go), and
// takes them into the tree in order (take_unix.go). File data is opened later, by whoever stores it
// (file_unix.go). On file systems that may misreport (kind_unix.go), sizes and hard links
// (links_unix.go) are checked by reading.
package hostdir
