package mkimg

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/internal/build"
)

// ComposefsOptions are choices that only composefs has.
type ComposefsOptions struct {
	// Objects is the folder that gets the files' data, each named by its fs-verity digest. What it
	// has is not written again. Without it the data is only hashed.
	Objects string
	// KeepHardLinks gives the bytes of mkcomposefs --from-file. The default gives those of
	// mkcomposefs for a directory, which makes each name a file of its own.
	KeepHardLinks bool
}

// checkComposefs refuses every choice of layout, since the image's digest allows none.
func checkComposefs(o *Options) error {
	if o.Format != Composefs {
		if o.Composefs != (ComposefsOptions{}) {
			return fmt.Errorf("only composefs has an object store and that choice of hard links, and the format is %s", o.Format)
		}
		return nil
	}
	for _, choice := range []struct {
		isMade bool
		what   string
	}{
		{o.Compression != "" && o.Compression != "none" || o.MinRatio != 0, "compression"},
		{o.BlockSize != 0, "block size"},
		{o.Kernel != (kernel.Version{}), "kernel"},
		{o.NoFragments || o.NoDedupe || o.Order != OrderSource || len(o.First) > 0, "how file data lies"},
		{o.NoXattrFilter || o.XattrLayout != XattrsAuto, "how xattrs are stored"},
		{o.Label != "" || o.UUID != nil || o.BuildTime != nil, "label, UUID or build time"},
	} {
		if choice.isMade {
			return fmt.Errorf("a tree has only one composefs image, so there is no choice of %s", choice.what)
		}
	}
	if o.EROFS != (EROFSOptions{}) || o.SquashFS != (SquashFSOptions{}) {
		return errors.New("another format's options were given for a composefs image")
	}
	o.Compression = "none"
	return build.CheckComposefsMemory(o.Memory)
}

func (o *Options) composefs() *build.Composefs {
	if o.Format != Composefs {
		return nil
	}
	return (*build.Composefs)(&o.Composefs)
}
