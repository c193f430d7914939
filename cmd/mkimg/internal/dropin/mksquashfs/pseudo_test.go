package mksquashfs

import (
	"strings"
	"testing"

	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/mtree"
)

// FuzzPseudo wants a manifest's line from each definition that is accepted.
func FuzzPseudo(f *testing.F) {
	for line := range strings.Lines("new/b b 640 1 2 8 300\nnew D 99 2750 3 4\nnew x user.t=0ta\\000b\n") {
		f.Add(strings.TrimSpace(line))
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := parseDefinition(listLine{text: text})
		if err != nil || strings.Contains(text, "\x00") || len(text) > 4000 {
			return
		}
		file, err := textfile.Decode("manifest", strings.NewReader(d.manifestLine()), mtree.MaxSize)
		if err != nil {
			t.Fatal(err)
		}
		if m, err := mtree.Parse(file); err != nil || len(m.Records) != 1 || m.Records[0].Path != d.path {
			t.Errorf("%q gives %+v, %v", d.manifestLine(), m, err)
		}
	})
}
