package main

import (
	"fmt"
	"path/filepath"
)

// sealTable sets what --verity adds to a build beside veritysetup's time for the finished image.
func (s *suite) sealTable() error {
	printHeader("format", "build, seconds", "sealed", "added", "`veritysetup format`", "ratio")
	for _, r := range []row{{format: "erofs"}, {format: "squashfs", ours: "-z lz4"}} {
		if !s.rows.MatchString(r.format) {
			continue
		}
		plain, sealed := s.ourJob(r, s.tree), s.ourJob(r, s.tree, "--verity", "append")
		tree := filepath.Join(s.folder, "theirs.verity")
		// The two builds write one path, so the rival comes right after the plain one.
		f, err := s.interleave(plain, job{args: []string{"veritysetup", "format", plain.image, tree}, image: tree}, sealed)
		if err != nil {
			return err
		}
		build, rival, both := f[0].seconds, f[1].seconds, f[2].seconds
		fmt.Printf("| %s | %.2f | %.2f | %.2f | %.2f | **%.2f** |\n", r.format, build, both, both-build, rival, (both-build)/rival)
	}
	return nil
}
