package main

import (
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/registry"
)

// sourceFlags say how to read a SOURCE argument.
func sourceFlags() []cli.Flag {
	const category = "Sources:"
	limit := maxBytesFlag()
	limit.Category = category
	return []cli.Flag{
		limit,
		&cli.StringFlag{Category: category, Name: "tag", Usage: "pick the container image that has this `TAG`, name or digest"},
		&cli.StringFlag{Category: category, Name: "platform", Usage: "pick `OS/ARCH` or OS/ARCH/VARIANT from a container image"},
		&cli.BoolFlag{Category: category, Name: "aufs", Usage: "keep one layer as an overlayfs layer", DisableDefaultText: true},
		&cli.BoolFlag{Category: category, Name: "plain", DisableDefaultText: true,
			Usage: "take a container image as the directory or tar that it also is"},
		&cli.BoolFlag{Category: category, Name: "plain-http", Usage: "speak HTTP to registries, not HTTPS", DisableDefaultText: true},
		&cli.StringFlag{Category: category, Name: "cert-dir", DefaultText: "Docker's and Podman's certs.d",
			Usage: "take a registry's authorities (*.crt) and client certificates (*.cert, *.key) from `DIR`"},
		&cli.DurationFlag{Category: category, Name: "registry-timeout", DefaultText: "20s",
			Usage: "give up a request to a registry that is silent for this `TIME`"},
	}
}

func openSources(c *cli.Context, paths []string) (sources []source.Source, err error) {
	for _, path := range paths {
		bar := newPassingBar(c)
		opened, err := openSource(c, path, bar)
		if err != nil {
			closeSources(sources)
			return nil, err
		}
		if strings.HasPrefix(path, registry.Prefix) {
			opened = sourceWithBar{opened, bar}
		}
		sources = append(sources, opened)
	}
	return sources, nil
}

func openSource(c *cli.Context, path string, bar *passingBar) (source.Source, error) {
	options := source.Options{Tag: c.String("tag"), Platform: c.String("platform"), Aufs: c.Bool("aufs"), Plain: c.Bool("plain")}
	options.MaxBytes = maxBytes(c)
	if strings.HasPrefix(path, registry.Prefix) {
		repository, err := openRepository(c, path, bar.update)
		if err != nil {
			return nil, err
		}
		return repository.Source(options), nil
	}
	path, tag := withoutTransport(path)
	if tag != "" {
		options.Tag = tag
	}
	if objects := c.String("objects"); objects != "" && isComposefs(path) {
		image, err := mkimg.Open(path, mkimg.OpenOptions{Objects: objects})
		if err != nil {
			return nil, err
		}
		return source.Image(path, image, options), nil
	}
	return mkimg.OpenSource(path, options)
}

func openRepository(c *cli.Context, reference string, progress func(bytes, total int64)) (*registry.Repository, error) {
	options := registry.Options{PlainHTTP: c.Bool("plain-http"), CertDir: c.String("cert-dir"), Timeout: c.Duration("registry-timeout"), Progress: progress}
	if c.IsSet("registry-timeout") && options.Timeout <= 0 {
		return nil, usagef("--registry-timeout: %v is no time to wait", options.Timeout)
	}
	return registry.Open(reference, options)
}

// withoutTransport reads skopeo's spelling, such as oci:DIR:TAG, unless a file has that very name.
func withoutTransport(argument string) (path, tag string) {
	transport, rest, _ := strings.Cut(argument, ":")
	_, err := os.Lstat(argument)
	if err == nil || rest == "" || !slices.Contains([]string{"oci", "oci-archive", "docker-archive", "dir"}, transport) {
		return argument, ""
	}
	path, tag, _ = strings.Cut(rest, ":")
	return path, tag
}

func closeSources(sources []source.Source) {
	for _, s := range sources {
		_ = s.Close() // they were only read
	}
}

// passingBar is a progressBar that leaves the line clean for whatever is printed next.
type passingBar struct {
	bar   progressBar
	shown bool
}

func newPassingBar(c *cli.Context) *passingBar {
	if c.Bool("quiet") || !display.IsTerminal(c.App.ErrWriter) {
		return &passingBar{bar: progressBar{out: io.Discard}}
	}
	return &passingBar{bar: progressBar{out: c.App.ErrWriter}}
}

func (b *passingBar) update(bytes, total int64) {
	if bytes == total {
		b.clear()
		return
	}
	b.shown = true
	b.bar.update(mkimg.Progress{Bytes: bytes, Total: total})
}

func (b *passingBar) clear() {
	if b.shown {
		b.bar.clear()
	}
	b.shown = false
}

// sourceWithBar clears the bar of a download that failed half way.
type sourceWithBar struct {
	source.Source
	bar *passingBar
}

func (s sourceWithBar) Close() error {
	s.bar.clear()
	return s.Source.Close()
}
