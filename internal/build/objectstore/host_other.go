//go:build !linux

package objectstore

import "os"

func syncOne(file *os.File) error { return file.Sync() }

func syncAll(string) error { return nil }

func enableVerity(string) bool { return false }
