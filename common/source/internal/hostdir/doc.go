// Package hostdir reads a directory of a Unix host: it lists names (walk_unix.go), fetches their
// metadata in parallel (scan_unix.go), and later opens their data (file_unix.go).
package hostdir
