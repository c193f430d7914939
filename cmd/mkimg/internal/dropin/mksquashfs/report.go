package mksquashfs

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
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
	if err := j.checkInfoFile(); err != nil {
		return fmt.Errorf("-info-file: %w", err)
	}
	return nil
}

// checkInfoFile keeps the list from replacing the image or an input.
func (j *job) checkInfoFile() error {
	list, listErr := realPath(j.infoFile)
	image, imageErr := realPath(j.Image)
	if err := cmp.Or(listErr, imageErr); err != nil {
		return err
	}
	if list == image {
		return fmt.Errorf("%s is the image", j.infoFile)
	}
	if target, err := filepath.EvalSymlinks(list); err == nil && len(j.host.imagePaths(target)) > 0 {
		return fmt.Errorf("%s is in a source", j.infoFile)
	}
	return outfile.CheckInputs(j.infoFile, slices.Concat([]string{j.Image}, j.Options.Inputs, j.pseudo.HostPaths())...)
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
