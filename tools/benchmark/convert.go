package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/mkimg/mkimg/test/ocitest"
)

// convertTable converts the tree, as five gzip layers, beside ctr images convert. It needs root.
func (s *suite) convertTable() error {
	layout, archive := filepath.Join(s.folder, "five"), filepath.Join(s.folder, "five.tar")
	if err := s.writeLayers(layout, 5); err != nil {
		return err
	}
	if _, err := (job{args: []string{"tar", "-cf", archive, "-C", layout, "."}}).run(); err != nil {
		return err
	}
	printHeader("codec", "ctr's flags", "seconds", "ctr's", "ratio", "layers' MiB", "ctr's", "memory MiB")
	for _, r := range []struct {
		codec string
		flags []string
	}{
		{"none", []string{"--erofs=raw"}},
		{"lz4", []string{"--erofs=raw", "--erofs-compressors=lz4", "--erofs-mkfs-options=-C65536 -Efragments,ztailpacking"}},
	} {
		if !s.rows.MatchString(r.codec) {
			continue
		}
		f, err := s.interleave(
			job{measure: func() (figures, error) { return s.ourConvert(layout, r.codec) }},
			job{measure: func() (figures, error) { return s.ctrConvert(archive, r.flags) }})
		if err != nil {
			return err
		}
		ours, theirs := f[0], f[1]
		fmt.Printf("| %s | `%s` | %.2f | %.2f | **%.2f** | %.1f | %.1f | %.0f |\n", r.codec, strings.Join(r.flags, " "),
			ours.seconds, theirs.seconds, ours.seconds/theirs.seconds, ours.size, theirs.size, ours.memory)
	}
	return nil
}

func (s *suite) ourConvert(layout, codec string) (figures, error) {
	out := filepath.Join(s.folder, "converted")
	defer os.RemoveAll(out)
	f, err := job{args: []string{s.mkimg, "convert", "-z", codec, layout, "oci:" + out}}.run()
	f.size = erofsSize(out)
	return f, err
}

// ctrConvert starts a new daemon each time, since one that has the result already skips work.
// Neither its start nor the import is timed.
func (s *suite) ctrConvert(archive string, flags []string) (figures, error) {
	dir, err := os.MkdirTemp(s.folder, "node")
	if err != nil {
		return figures{}, err
	}
	defer os.RemoveAll(dir)
	node, err := ocitest.StartContainerd(dir, "unshare", "--mount", "--net", "sh", "-c", `mount -t tmpfs tmpfs /run && exec "$0" "$@"`)
	if err != nil {
		return figures{}, err
	}
	defer node.Stop()
	if _, err := (job{args: node.Ctr("images", "import", "--local", "--no-unpack", "--base-name", "localhost/tree", archive)}).run(); err != nil {
		return figures{}, err
	}
	words := append(node.Ctr("images", "convert"), flags...)
	f, err := job{args: append(words, "localhost/tree:v1", "localhost/tree:erofs")}.run()
	f.size = erofsSize(filepath.Join(dir, "root", "io.containerd.content.v1.content", "blobs"))
	return f, err
}

// writeLayers cuts the tree, in the order of its paths, into layers of about equal size.
func (s *suite) writeLayers(layout string, count int) error {
	lists, err := cutTree(s.tree, count)
	if err != nil {
		return err
	}
	var layers [][]byte
	for _, list := range lists {
		tar := exec.Command("tar", "--format=pax", "--xattrs", "--xattrs-include=*", "-c", "-C", s.tree, "--no-recursion", "--null", "-T", "-")
		tar.Stdin, tar.Stderr = bytes.NewReader(list), os.Stderr
		layer, err := tar.Output()
		if err != nil {
			return err
		}
		layers = append(layers, layer)
	}
	blobs := ocitest.Blobs{}
	return blobs.WriteLayout(layout, blobs.Image("linux/"+runtime.GOARCH, layers...))
}

// cutTree returns a list of paths for each layer, each path ending in a NUL.
func cutTree(tree string, count int) ([][]byte, error) {
	lists, total, sum := make([][]byte, count), folderSize(tree), 0.0
	err := fs.WalkDir(os.DirFS(tree), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		at := min(int(sum/max(total, 1)*float64(count)), count-1)
		lists[at], sum = append(lists[at], path+"\x00"...), sum+fileSize(entry)
		return nil
	})
	return lists, err
}
