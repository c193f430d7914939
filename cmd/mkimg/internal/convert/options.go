package convert

import (
	"context"
	"fmt"
	"os"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

// CheckOptions builds an empty layer, so that a wrong codec, key or file_contexts is refused before
// anything is downloaded.
func CheckOptions(ctx context.Context, options mkimg.Options) error {
	if options.FileContexts == "auto" {
		options.FileContexts, options.MountPoint = "", ""
	}
	for _, path := range []string{options.FileContexts, options.Verity.SignKey, options.Verity.SignCert} {
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("%s is read again for each layer, so it must be a regular file", path)
		}
	}
	options.Strict, options.Progress = false, nil
	file, err := outfile.NewScratch(os.TempDir())
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = mkimg.BuildTo(ctx, file, options)
	return err
}
