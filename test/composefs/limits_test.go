package composefs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestXattrsAtTheirLimits(t *testing.T) {
	// Escaping adds "overlay." to such a name.
	escapedTo := func(length int) map[string]string {
		const prefix = "trusted.overlay."
		return map[string]string{prefix + strings.Repeat("n", length-len(prefix+"overlay.")): "v"}
	}
	values := func(count, length int) map[string]string {
		xattrs := make(map[string]string)
		for i := range count {
			xattrs[fmt.Sprint("user.", i)] = strings.Repeat("v", length)
		}
		return xattrs
	}
	for name, limit := range map[string]struct{ within, past map[string]string }{
		"name":  {escapedTo(255), escapedTo(256)},
		"value": {values(1, 65535), values(1, 65536)},
		"all":   {values(4, 65500), values(4, 65535)},
	} {
		t.Run(name, func(t *testing.T) {
			tarWith := func(xattrs map[string]string) string {
				archive, _ := (&imagetest.Tree{Files: []imagetest.File{file("/", folder, "", nil), file("/laden", regular, "", xattrs)}}).Tar(t)
				return archive
			}
			archive := tarWith(limit.within)
			b := build(t, archive, mkimg.Options{})
			checkReadsAs(t, b.image, b.objects, must(mkimg.OpenSource(archive, mkimg.SourceOptions{})))

			src, image := must(mkimg.OpenSource(tarWith(limit.past), mkimg.SourceOptions{})), filepath.Join(t.TempDir(), "image")
			defer src.Close()
			_, err := mkimg.Build(t.Context(), image, mkimg.Options{Format: mkimg.Composefs, Composefs: mkimg.ComposefsOptions{Objects: b.objects}}, src)
			if err == nil || !strings.Contains(err.Error(), "laden") || !strings.Contains(err.Error(), "limit") {
				t.Errorf("past the limit: %v", err)
			}
			if _, err := os.Stat(image); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("an image was left: %v", err)
			}
		})
	}
}
