package oci

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/common/source/internal/load"
)

// selectImage returns the one image that the options leave. The host's platform is no default,
// because the same input must give the same image everywhere.
func selectImage(files Files, options Options) (*containerImage, error) {
	c := catalog{files: files, tag: options.Tag}
	if err := c.read(); err != nil {
		return nil, err
	}
	images := c.images
	if len(images) == 0 {
		return nil, errors.New("there is no container image in it")
	}
	if options.Tag != "" {
		all := images
		if images = keep(all, func(i containerImage) bool { return i.hasTag(options.Tag) }); len(images) == 0 {
			return nil, fmt.Errorf("no image has the tag %q; there is %s", options.Tag, list(all, containerImage.name))
		}
	}
	if options.Platform != "" {
		want, err := parsePlatform(options.Platform)
		if err != nil {
			return nil, err
		}
		all := images
		if images = keep(all, func(i containerImage) bool { return i.platformName() == want }); len(images) == 0 {
			images = keep(all, func(i containerImage) bool { return strings.HasPrefix(i.platformName(), want+"/") })
		}
		if len(images) == 0 {
			return nil, fmt.Errorf("no image is for %s; there is %s", want, list(all, containerImage.platformName))
		}
	}
	present := keep(images, func(i containerImage) bool { return i.missing == nil })
	if len(present) == 0 {
		return nil, images[0].missing
	}
	first := &present[0]
	switch others := keep(present, func(i containerImage) bool { return !slices.Equal(i.layers, first.layers) }); {
	case len(others) == 0:
		return first, nil
	case !slices.Equal(others[0].names, first.names):
		return nil, fmt.Errorf("there are several images; pick one with --tag: %s", list(present, containerImage.name))
	case others[0].platformName() != first.platformName():
		return nil, fmt.Errorf("there are several platforms; pick one with --platform: %s", list(present, containerImage.platformName))
	default:
		return nil, fmt.Errorf("there are several images; pick one with --tag: %s", list(present, containerImage.id))
	}
}

func keep(images []containerImage, wanted func(containerImage) bool) []containerImage {
	return slices.DeleteFunc(slices.Clone(images), func(i containerImage) bool { return !wanted(i) })
}

func list(images []containerImage, describe func(containerImage) string) string {
	const most = 20
	var texts []string
	for _, image := range images {
		texts = append(texts, load.Quote(describe(image)))
	}
	slices.Sort(texts)
	if texts = slices.Compact(texts); len(texts) > most {
		texts = append(texts[:most], "…")
	}
	return strings.Join(texts, ", ")
}

// hasTag accepts a digest, a whole name, its end after a slash, or the tag alone.
func (i containerImage) hasTag(tag string) bool {
	matches := func(name string) bool {
		return strings.HasSuffix("/"+name, "/"+tag) || strings.HasSuffix("/"+name, "/"+tag+":latest") || strings.HasSuffix(name, ":"+tag)
	}
	return tag != "" && (slices.Contains(i.ids, strings.TrimPrefix(tag, "@")) || slices.ContainsFunc(i.names, matches))
}

func (i containerImage) name() string {
	if len(i.names) == 0 {
		return i.id()
	}
	return i.names[0]
}

func (i containerImage) id() string {
	if len(i.ids) == 0 {
		return i.config.name
	}
	return i.ids[len(i.ids)-1]
}

func (i containerImage) platformName() string { return platformName(i.platform) }

// platformName spells a platform in one way, without a variant that is the default.
func platformName(p spec.Platform) string {
	aliases := map[string]string{"x86_64": "amd64", "x86-64": "amd64", "aarch64": "arm64", "i386": "386"}
	name := p.OS + "/" + cmp.Or(aliases[p.Architecture], p.Architecture)
	if full := name + "/" + p.Variant; p.Variant != "" && !strings.HasSuffix(full, "/arm64/v8") && !strings.HasSuffix(full, "/amd64/v1") {
		return full
	}
	return name
}

func parsePlatform(text string) (string, error) {
	parts := strings.Split(text, "/")
	if len(parts) < 2 || len(parts) > 3 || slices.Contains(parts, "") {
		return "", fmt.Errorf("the platform %q is not OS/ARCH or OS/ARCH/VARIANT, such as linux/arm64", text)
	}
	parts = append(parts, "")
	return platformName(spec.Platform{OS: parts[0], Architecture: parts[1], Variant: parts[2]}), nil
}
