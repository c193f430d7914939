package main

import "fmt"

// workersTable prints the peak memory of builds with many workers, with and without a bound.
func (s *suite) workersTable() error {
	printHeader("format", "mkimg's flags", "memory MiB")
	for _, format := range []string{"erofs", "squashfs"} {
		for _, flags := range []string{"-z lz4 -j 64", "-z zstd:3 -j 64", "-z zstd:9 -j 64 --memory 128m"} {
			if !s.rows.MatchString(format + " " + flags) {
				continue
			}
			f, err := s.interleave(s.ourJob(row{format: format, ours: flags}, s.tree))
			if err != nil {
				return err
			}
			fmt.Printf("| %s | `%s` | **%.0f** |\n", format, flags, f[0].memory)
		}
	}
	return nil
}
