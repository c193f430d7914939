package main

import (
	"fmt"
	"path/filepath"
	"strings"
)

// sourceRow is one kind of source for the default build, and what that is compared with.
type sourceRow struct {
	name, rival string
	prepare     func(archives) (source string, rival job, err error)
}

// sourcesTable builds the tree from compressed archives of it.
func (s *suite) sourcesTable() error {
	a, err := s.archiveTree()
	if err != nil {
		return err
	}
	printHeader("source", "rival", "seconds", "rival's", "ratio", "image MiB", "rival's", "memory MiB")
	for _, r := range s.sourceRows() {
		if !s.rows.MatchString(r.name) {
			continue
		}
		source, rival, err := r.prepare(a)
		if err != nil {
			return err
		}
		f, err := s.interleave(s.ourJob(row{format: "erofs"}, source), rival)
		if err != nil {
			return err
		}
		ours, theirs := f[0], f[1]
		fmt.Printf("| %s | %s | %.2f | %.2f | **%.2f** | %.1f | %.1f | %.0f |\n", r.name, r.rival,
			ours.seconds, theirs.seconds, ours.seconds/theirs.seconds, ours.size, theirs.size, ours.memory)
	}
	return nil
}

func (s *suite) sourceRows() []sourceRow {
	image := filepath.Join(s.folder, "theirs.erofs")
	fromGzip := func(a archives) (string, job, error) {
		path, err := a.compressed("gz", "gzip", "-6")
		flags := strings.Fields("mkfs.erofs --quiet --tar=f --ungzip --sort=none -zlz4 -C65536" + savers)
		return path, job{args: append(flags, image, path), image: image}, err
	}
	fromLayout := func(a archives) (string, job, error) {
		layer, rival, err := fromGzip(a)
		if err != nil {
			return "", rival, err
		}
		layout := filepath.Join(s.folder, "layout")
		return layout, rival, a.writeLayout(layout, layer)
	}
	fromXZ := func(suffix, threads string) func(archives) (string, job, error) {
		return func(a archives) (string, job, error) {
			path, err := a.compressed(suffix, "xz", "-6", threads)
			const script = `xz -dc -T1 "$1" | "$2" build --json -o "$3" -`
			return path, job{args: []string{"sh", "-c", script, "sh", path, s.mkimg, image}, image: image}, err
		}
	}
	const piped = "`xz -dc -T1` piped into mkimg"
	return []sourceRow{
		{"tar.gz", "mkfs.erofs", fromGzip},
		{"OCI image, one gzip layer", "mkfs.erofs on the tar.gz", fromLayout},
		{"tar.xz, one block", piped, fromXZ("xz", "-T1")},
		{"tar.xz, blocks of 24 MiB", piped, fromXZ("blocks.xz", "-T2")},
	}
}
