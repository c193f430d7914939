package convert

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/accounts"
	"github.com/mkimg/mkimg/internal/base/glob"
	"github.com/mkimg/mkimg/internal/base/overlay"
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
	options.Strict, options.Progress, options.User, options.Group = false, nil, "", ""
	file, err := outfile.NewScratch(os.TempDir())
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = mkimg.BuildTo(ctx, file, options)
	return err
}

// optionsForLayers settles what a build would look up in its own tree: a layer has only a part of it.
func optionsForLayers(o mkimg.Options, image *source.ContainerImage) (_ mkimg.Options, cleanUp func(), err error) {
	cleanUp = func() {}
	if err := cmp.Or(lookUpOwner(&o, image), spareOverlayMarks(&o)); err != nil || o.FileContexts != "auto" {
		return o, cleanUp, err
	}
	dir, err := os.MkdirTemp("", "mkimg-")
	if err != nil {
		return o, cleanUp, err
	}
	if o.FileContexts, err = copyPolicy(image.Open, dir); err != nil {
		err = fmt.Errorf("--file-contexts auto: %w", err)
	}
	return o, func() { _ = os.RemoveAll(dir) }, err
}

// lookUpOwner turns the names of --owner into numbers. That flag always sets Owner too.
func lookUpOwner(o *mkimg.Options, image *source.ContainerImage) error {
	if o.Owner == nil {
		return nil
	}
	owner, known := *o.Owner, accounts.DB{Open: image.Open}
	var userErr, groupErr error
	if o.User != "" {
		owner.UID, userErr = known.ID(o.User, false)
	}
	if o.Group != "" {
		owner.GID, groupErr = known.ID(o.Group, true)
	}
	if err := cmp.Or(userErr, groupErr); err != nil {
		return fmt.Errorf("--owner %s:%s: %w", o.User, o.Group, err)
	}
	o.Owner, o.User, o.Group = &owner, "", ""
	return nil
}

// spareOverlayMarks keeps a pattern such as trusted.* from bringing removed files back. As a
// function, a pattern also gets no warning in each layer where it matches nothing.
func spareOverlayMarks(o *mkimg.Options) error {
	var patterns []glob.Matcher
	for _, text := range o.ExcludeXattrs {
		pattern, err := glob.Compile(text)
		if err != nil {
			return err
		}
		patterns = append(patterns, pattern)
	}
	if patterns == nil {
		return nil
	}
	o.ExcludeXattrs, o.ExcludeXattrFunc = nil, func(stored string) bool {
		name, shown := overlay.Unescape(stored)
		return shown && slices.ContainsFunc(patterns, func(matches glob.Matcher) bool { return matches(name) })
	}
	return nil
}
