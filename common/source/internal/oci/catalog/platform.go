package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// architectures maps what uname prints to what manifests say.
var architectures = map[string]string{"x86_64": "amd64", "x86-64": "amd64", "aarch64": "arm64", "i386": "386"}

// PlatformName spells a platform in one way, without a variant that is the default.
func PlatformName(p spec.Platform) string {
	architecture := cmp.Or(architectures[p.Architecture], p.Architecture)
	isDefault := p.Variant == "" || architecture == "arm64" && p.Variant == "v8" || architecture == "amd64" && p.Variant == "v1"
	if isDefault {
		return p.OS + "/" + architecture
	}
	return p.OS + "/" + architecture + "/" + p.Variant
}

func (i *Image) platformName() string { return PlatformName(i.Platform) }

// parsePlatform returns what the user typed as PlatformName spells it.
func parsePlatform(text string) (string, error) {
	parts := strings.Split(text, "/")
	if len(parts) < 2 || len(parts) > 3 || slices.Contains(parts, "") {
		return "", fmt.Errorf("the platform %q is not OS/ARCH or OS/ARCH/VARIANT, such as linux/arm64", text)
	}
	parts = append(parts, "")
	return PlatformName(spec.Platform{OS: parts[0], Architecture: parts[1], Variant: parts[2]}), nil
}

// covers reports whether name is the platform want, or a variant of it.
func covers(want, name string) bool { return strings.HasPrefix(name+"/", want+"/") }
