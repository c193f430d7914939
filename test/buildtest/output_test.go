package buildtest

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

func writeFiles(t *testing.T, files map[string]string) {
	t.Helper()
	for path, data := range files {
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(data), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func buildAt(t *testing.T, image string, o mkimg.Options, from string) error {
	t.Helper()
	src := must(mkimg.OpenSource(from, source.Options{}))
	defer src.Close()
	_, err := mkimg.Build(t.Context(), image, o, src)
	return err
}

func TestNoInputIsOverwritten(t *testing.T) {
	t.Chdir(t.TempDir())
	archive := treeOf(regular("/f", []byte("data"))).TarBytes(t)
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	must(zipper.Write(archive))
	must(0, zipper.Close())
	writeFiles(t, map[string]string{
		"a.tar": string(archive), "a.tgz": zipped.String(), "empty.tar": string(make([]byte, 10240)), "dir/etc/motd": "hello",
		"manifest": "./added type=file contents=added\n", "added": "added", "list": "/f\n",
		"contexts": "/.* u:r:t:s0\n", "contexts.local": "/f u:r:f:s0\n",
		"layout/oci-layout": `{"imageLayoutVersion":"1.0.0"}`, "layout/index.json": `{"schemaVersion":2,"manifests":[]}`,
	})
	for _, c := range []struct {
		output, source string
		options        mkimg.Options
	}{
		{output: "a.tar", source: "a.tar"},
		{output: "a.tgz", source: "a.tgz"},
		{output: "empty.tar", source: "empty.tar"},
		{output: "a.tar", source: "dir"}, // swapped arguments
		{output: "a.tgz", source: "dir"},
		{output: "dir/etc/motd", source: "dir"},
		{output: "layout/index.json", source: "layout"},
		{"manifest", "dir", mkimg.Options{Manifest: "manifest"}},
		{"added", "dir", mkimg.Options{Manifest: "manifest"}},
		{"contexts", "dir", mkimg.Options{FileContexts: "contexts"}},
		{"contexts.local", "dir", mkimg.Options{FileContexts: "contexts"}},
		{"list", "dir", mkimg.Options{Inputs: []string{"list"}}},
	} {
		before := must(os.ReadFile(c.output))
		must(0, os.Symlink(c.output, "symlink"))
		must(0, os.Link(c.output, "hardlink"))
		for _, name := range []string{c.output, "symlink", "hardlink"} {
			err := buildAt(t, name, c.options, c.source)
			if err == nil || !strings.Contains(err.Error(), "would overwrite") || !bytes.Equal(must(os.ReadFile(name)), before) {
				t.Errorf("%s as %s, from %s: %v", c.output, name, c.source, err)
			}
		}
		must(0, os.Remove("symlink"))
		must(0, os.Remove("hardlink"))
	}
}

func TestAnImageMayReplaceItself(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFiles(t, map[string]string{"dir/motd": "hello"})
	for _, image := range []string{"dir/image.erofs", "dir/image.sqsh"} {
		writeFiles(t, map[string]string{image: ""}) // as mktemp leaves it
		for _, from := range []string{"dir", "dir", image} {
			must(0, buildAt(t, image, mkimg.Options{}, from))
			opened := must(mkimg.Open(image, mkimg.OpenOptions{}))
			if entries := must(opened.ReadDir(".")); len(entries) != 1 || entries[0].Name() != "motd" {
				t.Errorf("%s from %s holds %v", image, from, entries)
			}
			must(0, opened.Close())
		}
		if isSquashFS := bytes.HasPrefix(must(os.ReadFile(image)), []byte("hsqs")); isSquashFS != strings.HasSuffix(image, ".sqsh") {
			t.Errorf("%s has the other format", image)
		}
		must(0, os.Remove(image))
	}
}

func TestSpellingsOfALevel(t *testing.T) {
	for _, spelling := range []string{"zstd:19", "zstd,19", "zstd,level=19"} {
		if _, result := build(t, mkimg.Options{Compression: spelling}, t.TempDir()); result.Compression != "zstd:19" {
			t.Errorf("%s gives %s", spelling, result.Compression)
		}
	}
	for _, spelling := range []string{"zstd19", "zstd-19", "zstd=19"} {
		if err := (mkimg.Options{Compression: spelling}).Check(); err == nil || !strings.Contains(err.Error(), "zstd:19") {
			t.Errorf("%s: %v", spelling, err)
		}
	}
}
