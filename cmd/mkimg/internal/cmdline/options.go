package cmdline

import "regexp"

// The library's messages name its own options, since a Go program has no flags.
var optionName = regexp.MustCompile(`\b(?:Open)?Options\.([A-Z]\w*)`)

// optionFlags has the flag for each option that a message names.
var optionFlags = map[string]string{
	"Aufs": "--aufs", "CertDir": "--cert-dir", "Exclude": "--exclude", "ExcludeXattrs": "--exclude-xattr",
	"FileContexts": "--file-contexts", "MaxBytes": "--max-bytes", "MaxEntries": "--max-entries", "MountPoint": "--mount-point",
	"NoXattrs": "--no-xattrs", "Objects": "--objects", "Offset": "--offset", "Order": "--order", "Plain": "--plain",
	"PlainCapabilities": "--plain-capabilities", "PlainHTTP": "--plain-http", "Platform": "--platform", "Setcap": "--setcap",
	"Tag": "--tag", "User": "--owner", "Group": "--owner",
	"FSConfig": "--fs-config", "ProductOut": "--product-out", "NoHardlinks": "--no-hardlinks",
}

// WithFlags rewrites a message of the library for the command: Options.MaxBytes becomes --max-bytes.
func WithFlags(message string) string {
	return optionName.ReplaceAllStringFunc(message, func(name string) string {
		if flag, known := optionFlags[optionName.FindStringSubmatch(name)[1]]; known {
			return flag
		}
		return name
	})
}
