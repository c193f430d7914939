package main

import (
	"io/fs"
	"path/filepath"

	"github.com/mkimg/mkimg"
)

// fileSize is in MiB, and 0 for all but regular files.
func fileSize(entry fs.DirEntry) float64 {
	info, err := entry.Info()
	if err != nil || !info.Mode().IsRegular() {
		return 0
	}
	return float64(info.Size()) / mebibyte
}

func sumSizes(dir string, counts func(path string) bool) (size float64) {
	_ = filepath.WalkDir(dir+"/", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && counts(path) {
			size += fileSize(entry)
		}
		return nil // a size of 0 shows in the table
	})
	return size
}

func folderSize(dir string) float64 { return sumSizes(dir, func(string) bool { return true }) }

// erofsSize sums up the blobs that are images.
func erofsSize(dir string) float64 {
	return sumSizes(dir, func(path string) bool {
		image, err := mkimg.Open(path, mkimg.OpenOptions{})
		return err == nil && image.Close() == nil
	})
}
