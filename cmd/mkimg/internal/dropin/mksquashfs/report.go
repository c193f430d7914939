package mksquashfs

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// report is what a build prints besides its summary.
type report struct {
	info       bool
	infoFile   string
	percentage bool

	files bytes.Buffer // for infoFile
}

func (j *job) settleReport() error {
	if j.percentage {
		shown := int64(-1)
		j.Options.Progress = func(p mkimg.Progress) {
			if percent := min(99, p.Bytes/(p.Total/100+1)); percent > shown && !p.Growing {
				shown = percent
				_ = j.Printf("%d\n", percent) // the last line reports a failure
			}
		}
	}
	if j.infoFile == "" {
		return nil
	}
	return outfile.CheckInputs(j.infoFile, slices.Concat([]string{j.Image}, j.host.tops, j.Options.Inputs, j.pseudo.HostPaths())...)
}

// listFiles takes note of the files that the sources and definitions put into the image.
func (j *job) listFiles(t *tree.Tree) error {
	if !j.info && j.infoFile == "" {
		return nil
	}
	for path, n := range t.All() {
		if n.Mode.Type() == tree.Regular {
			fmt.Fprintf(&j.files, "file %s, uncompressed size %d bytes\n", display.Escape(path), n.Size)
		}
	}
	if j.info {
		return j.Printf("%s", j.files.Bytes())
	}
	return nil
}

func (j *job) finishReport(result *mkimg.Result) error {
	if j.infoFile != "" {
		if err := os.WriteFile(j.infoFile, j.files.Bytes(), 0o666); err != nil {
			return err
		}
	}
	if j.percentage {
		if err := j.Printf("100\n"); err != nil {
			return err
		}
	}
	return j.Summarize(result)
}
