package convert

import (
	"fmt"
	"path"
	"strings"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/internal/base/display"
)

// Text returns the summary: a line for each platform and, if the image was stored, its digest.
func (r *Report) Text(name string, stored bool, seconds float64) string {
	var text strings.Builder
	if r.Cache != nil {
		fmt.Fprintln(&text, r.Cache)
	}
	for _, image := range r.Images {
		var size int64
		var added int
		var needs kernel.Version
		var roots string
		for i, layer := range image.Layers {
			size += layer.Bytes
			if layer.New {
				added++
			}
			if layer.Needs.Kernel.AtLeast(needs) {
				needs = layer.Needs.Kernel
			}
			if layer.Seal != nil {
				roots += fmt.Sprintf("root hash of layer %d: %s\n", i+1, layer.RootHash)
			}
		}
		p := image.Platform
		fmt.Fprintf(&text, "%s: %s, %s", name, display.Escape(path.Join(p.OS, p.Architecture, p.Variant)), display.Count(len(image.Layers), "layer", "layers"))
		if stored {
			fmt.Fprintf(&text, " (%d new)", added)
		}
		if len(image.Layers) > 0 {
			fmt.Fprintf(&text, ", %s, needs Linux %v", display.Size(size), needs)
		}
		text.WriteString("\n" + roots)
	}
	if stored {
		fmt.Fprintf(&text, "digest: %s, %.2f s\n", r.Digest, seconds)
	}
	return text.String()
}
