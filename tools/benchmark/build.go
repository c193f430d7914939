package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// row is one setting of mkimg, and the C tool's that is most like it.
type row struct{ format, ours, theirs string }

const savers = " -Efragments,ztailpacking"

var rows = []row{
	{"erofs", "-z none", ""},
	{"erofs", "-z lz4 -b 64k", "-zlz4 -C65536" + savers},
	{"erofs", "-z lz4hc:9 -b 64k", "-zlz4hc,9 -C65536" + savers + ",dedupe"},
	{"erofs", "-z deflate:6 -b 64k", "-zdeflate,6 -C65536" + savers},
	{"erofs", "-z zstd:3 -b 128k", "-zzstd,3 -C131072" + savers},
	{"erofs", "-z lzma:6 -b 128k", "-zlzma,6 -C131072" + savers},
	{"erofs", "-z lz4hc:9 --kernel 5.4", "-zlz4hc"},
	{"squashfs", "-z lz4", "-comp lz4"},
	{"squashfs", "-z zstd:3", "-comp zstd -Xcompression-level 3"},
	{"squashfs", "-z gzip:9", "-comp gzip"},
	{"squashfs", "-z zstd:15", "-comp zstd"},
	{"squashfs", "-z xz", "-comp xz"},
	{"squashfs", "-z xz --xz-filters x86", "-comp xz -Xbcj x86"},
}

func (s *suite) chosenRows() []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !s.rows.MatchString(r.format + " " + r.ours) })
}

func (s *suite) ourJob(r row, source string, flags ...string) job {
	image := filepath.Join(s.folder, "ours."+r.format)
	return job{args: slices.Concat([]string{s.mkimg, "build", "--json", "-o", image}, strings.Fields(r.ours), flags, []string{source}), image: image}
}

func (s *suite) theirJob(r row) job {
	image, flags := filepath.Join(s.folder, "theirs."+r.format), strings.Fields(r.theirs)
	if r.format == "erofs" {
		return job{args: slices.Concat([]string{"mkfs.erofs", "--quiet"}, flags, []string{image, s.tree}), image: image}
	}
	return job{args: append([]string{"mksquashfs", s.tree, image, "-quiet", "-no-progress", "-mem", "64M"}, flags...), image: image}
}

func (s *suite) buildTable() error {
	printHeader("format", "mkimg's flags", "seconds", "C", "ratio", "image MiB", "C", "ratio", "memory MiB", "C", "ratio", "reading, ratio")
	for _, r := range s.chosenRows() {
		ourJob, theirJob := s.ourJob(r, s.tree), s.theirJob(r)
		f, err := s.interleave(ourJob, theirJob)
		if err != nil {
			return err
		}
		reading := "needs root"
		if os.Geteuid() == 0 {
			reads, err := s.interleave(s.readJob(ourJob.image), s.readJob(theirJob.image))
			if err != nil {
				return err
			}
			reading = fmt.Sprintf("%.2f", reads[0].seconds/reads[1].seconds)
		}
		ours, theirs := f[0], f[1]
		s.theirSeconds[r] = theirs.seconds
		fmt.Printf("| %s | `%s` | %.2f | %.2f | **%.2f** | %.1f | %.1f | **%.4f** | %.0f | %.0f | %.2f | %s |\n", r.format, r.ours,
			ours.seconds, theirs.seconds, ours.seconds/theirs.seconds, ours.size, theirs.size, ours.size/theirs.size,
			ours.memory, theirs.memory, ours.memory/theirs.memory, reading)
	}
	return nil
}

// readJob mounts the image anew, so none of its files is in the page cache, and reads them all.
func (s *suite) readJob(image string) job {
	const script = `mount -o loop,ro "$1" "$2" && find "$2" -type f -exec cat {} + >/dev/null`
	return job{args: []string{"unshare", "--mount", "sh", "-c", script, "sh", image, s.folder}}
}
