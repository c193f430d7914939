package catalog

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// Choice narrows a catalog down. The host's platform is no default, because the same input must
// give the same image everywhere.
type Choice struct {
	Tag, Platform string
	// AllPlatforms takes one image for each platform, where there would be an error.
	AllPlatforms bool
}

// mayPick reports whether an image for p can be the outcome, when its index lists count images.
func (c Choice) mayPick(p spec.Platform, count int) bool {
	if c.Platform == "" {
		return c.AllPlatforms || count == 1
	}
	want, err := parsePlatform(c.Platform)
	return err == nil && covers(want, PlatformName(p))
}

// A ChoiceError tells that the layout is sound, and that the choice leaves no image or too many.
type ChoiceError struct{ error }

func choiceErrorf(format string, args ...any) error { return ChoiceError{fmt.Errorf(format, args...)} }

// Pick returns the images that the choice leaves: one, or with AllPlatforms one for each platform.
// absent names the platforms that their index lists and that were never pulled.
func (c *Catalog) Pick() (picked []*Image, absent []string, err error) {
	var all []*Image
	for i := range c.images {
		all = append(all, &c.images[i])
	}
	if len(all) == 0 {
		return nil, nil, errors.New("there is no container image in it")
	}
	tagged, err := c.choice.withTag(all)
	if err != nil {
		return nil, nil, err
	}
	images, err := c.choice.withPlatform(tagged)
	if err != nil {
		return nil, nil, err
	}
	images, absent = dropAbsent(images)
	if picked, err = c.choice.distinct(images); err != nil {
		return nil, nil, err
	}
	for _, image := range picked {
		if image.unusable != nil {
			return nil, nil, explainUnusable(image, tagged)
		}
		if err := image.checkLayers(); err != nil {
			return nil, nil, err
		}
	}
	return picked, absent, nil
}

func (c Choice) withTag(all []*Image) ([]*Image, error) {
	if c.Tag == "" {
		return all, nil
	}
	images := keep(all, func(i *Image) bool { return i.hasTag(c.Tag) })
	if len(images) == 0 {
		return nil, choiceErrorf("no image has the tag %q; there is %s", c.Tag, list(all, (*Image).name))
	}
	return images, nil
}

// withPlatform prefers the platform itself to its variants.
func (c Choice) withPlatform(all []*Image) ([]*Image, error) {
	if c.Platform == "" {
		return all, nil
	}
	want, err := parsePlatform(c.Platform)
	if err != nil {
		return nil, ChoiceError{err}
	}
	images := keep(all, func(i *Image) bool { return i.platformName() == want })
	if len(images) == 0 {
		images = keep(all, func(i *Image) bool { return covers(want, i.platformName()) })
	}
	if len(images) == 0 {
		return nil, choiceErrorf("no image is for the platform %s; there is %s", want, list(all, (*Image).platformName))
	}
	return images, nil
}

// dropAbsent leaves out the platforms that were not pulled, if another of the same name was.
func dropAbsent(images []*Image) (rest []*Image, absent []string) {
	pulled := make(map[string]bool)
	for _, image := range images {
		if !image.isMissing() {
			pulled[image.group()] = true
		}
	}
	for _, image := range images {
		if image.isMissing() && image.Platform.OS != "" && pulled[image.group()] {
			absent = append(absent, image.platformName())
		} else {
			rest = append(rest, image)
		}
	}
	return rest, absent
}

// distinct drops the images that are the same as an earlier one, and fails if too many are left.
func (c Choice) distinct(images []*Image) ([]*Image, error) {
	picked := images[:1:1]
	for _, image := range images[1:] {
		if slices.ContainsFunc(picked, func(earlier *Image) bool { return c.same(earlier, image) }) {
			continue
		}
		platformIsNew := !slices.ContainsFunc(picked, func(earlier *Image) bool { return earlier.platformName() == image.platformName() })
		switch {
		case image.group() != picked[0].group():
			return nil, choiceErrorf("there are several images; pick one with Options.Tag: %s", list(images, (*Image).name))
		case c.AllPlatforms && (platformIsNew || image.Platform.OSVersion != ""): // Windows has one for each release
			picked = append(picked, image)
		case !platformIsNew:
			return nil, choiceErrorf("there are several images; pick one with Options.Tag: %s", list(images, (*Image).id))
		default:
			return nil, choiceErrorf("there are several platforms; pick one with Options.Platform: %s", list(images, (*Image).platformName))
		}
	}
	return picked, nil
}

// same reports whether it makes no difference which of two images is taken. Whoever takes all
// platforms keeps their configurations too.
func (c Choice) same(a, b *Image) bool {
	return a.sameTree(b) && (!c.AllPlatforms || a.Config.Digest == b.Config.Digest && a.platformName() == b.platformName())
}

func explainUnusable(image *Image, others []*Image) error {
	others = keep(others, func(i *Image) bool { return !i.isMissing() && i.platformName() != image.platformName() })
	if !image.isMissing() || image.Platform.OS == "" || len(others) == 0 {
		return image.unusable
	}
	return choiceErrorf("the platform %s is listed, but was not pulled (%w); there is %s",
		image.platformName(), image.unusable, list(others, (*Image).platformName))
}

func keep(images []*Image, wanted func(*Image) bool) []*Image {
	return slices.DeleteFunc(slices.Clone(images), func(i *Image) bool { return !wanted(i) })
}

func list(images []*Image, describe func(*Image) string) string {
	const most = 20
	var texts []string
	for _, image := range images {
		texts = append(texts, fmt.Sprintf("%.200q", describe(image)))
	}
	slices.Sort(texts)
	texts = slices.Compact(texts)
	if len(texts) > most {
		texts = append(texts[:most], "…")
	}
	return strings.Join(texts, ", ")
}
