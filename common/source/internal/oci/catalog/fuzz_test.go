package catalog

import (
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
)

type memoryFiles map[string]string

func (m memoryFiles) Open(name string) (Opened, error) {
	data, found := m[name]
	if !found {
		return Opened{}, fs.ErrNotExist
	}
	return Opened{ReadCloser: io.NopCloser(strings.NewReader(data))}, nil
}

func (m memoryFiles) List(dir string, limit int) (names []string) {
	for _, path := range slices.Sorted(maps.Keys(m)) {
		if rest, inside := strings.CutPrefix("./"+path, strings.Replace("./"+dir+"/", "././", "./", 1)); inside {
			name, _, _ := strings.Cut(rest, "/")
			names = append(names, name)
		}
	}
	names = slices.Compact(names)
	return names[:min(limit, len(names))]
}

// FuzzLayouts covers the documents that no digest guards. An empty one is absent.
func FuzzLayouts(f *testing.F) {
	a, b := strings.Repeat("a", 64), strings.Repeat("b", 64)
	f.Add(`[{"Config":"config","RepoTags":["x:1"],"Layers":[]}]`, `{"os":"linux"}`, "", "", "")
	f.Add(`{"schemaVersion":1,"fsLayers":[{"blobSum":"sha256:`+a+`"}],"history":[{"v1Compatibility":"{}"}],`+
		`"signatures":[{"protected":"eyJmb3JtYXRMZW5ndGgiOjN9"}]}`, "", "", "", "")
	f.Add("", `{"parent":"`+b+`","config":{}}`, `{"throwaway":true}`, `{"x":{"1":"`+a+`"}}`, "")
	f.Add(`[{"Config":"config"}]`, "{}", "", "", `{"manifests":[{"digest":"sha256:`+a+`","platform":{"os":"linux"}}]}`)
	f.Fuzz(func(t *testing.T, manifest, first, second, repositories, index string) {
		files := memoryFiles{
			manifestFile: manifest, "config": first, a + "/json": first, b + "/json": second, a + "/layer.tar": "x", b + "/layer.tar": "x",
			repositoriesFile: repositories, "index.json": index, "oci-layout": index,
		}
		maps.DeleteFunc(files, func(_, data string) bool { return data == "" })
		for _, choice := range []Choice{{}, {AllPlatforms: true}, {Tag: "1", Platform: "linux/amd64"}} {
			c, err := Recognize(t.Context(), files).Read(t.Context(), files, choice)
			if err != nil {
				continue
			}
			if picked, _, err := c.Pick(); err == nil && (len(picked) == 0 || len(picked) > 1 && !choice.AllPlatforms) {
				t.Fatalf("%d images were picked", len(picked))
			}
		}
	})
}
