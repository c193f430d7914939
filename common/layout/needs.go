package layout

import (
	"slices"

	"github.com/mkimg/mkimg/common/kernel"
)

// Needs is what a kernel must have to read all of an image.
type Needs struct {
	// Kernel is the oldest Linux that mounts the image, and zero if none does.
	Kernel kernel.Version `json:"kernel,omitzero"`
	// Config names the options that it must be built with, such as CONFIG_EROFS_FS_ZIP.
	Config []string `json:"config"`
	Pages
}

// Pages bounds the size of the kernel's memory pages, in bytes.
type Pages struct {
	MinPageSize int `json:"min_page_size"`
	// MaxPageSize is 0 if there is no such bound.
	MaxPageSize int `json:"max_page_size,omitzero"`
	// LargerPagesSince, if set, is the first Linux for which MaxPageSize no longer holds.
	LargerPagesSince kernel.Version `json:"larger_pages_since,omitzero"`
}

// Needs sums up the map's Features and Pages. It looks at nothing else.
func (m *Map) Needs() Needs {
	needs := Needs{Config: []string{}, Pages: m.Pages}
	needs.Kernel, _ = m.OldestKernel()
	for _, f := range m.Features {
		if f.Config != "" && !slices.Contains(needs.Config, f.Config) {
			needs.Config = append(needs.Config, f.Config)
		}
	}
	if since := needs.LargerPagesSince; since != (kernel.Version{}) && needs.Kernel.AtLeast(since) {
		needs.Pages = Pages{MinPageSize: needs.MinPageSize}
	}
	return needs
}
