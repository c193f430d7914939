package tar2sqfs

import (
	"fmt"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
)

// sameInMksquashfs holds mksquashfs's spelling of the words of --comp-extra.
var sameInMksquashfs = map[string]string{
	"level": "-Xcompression-level", "hc": "-Xhc", "algorithm": "-Xalgorithm",
	"extreme": "-Xe", "dictsize": "-Xdict-size", "lc": "-Xlc", "lp": "-Xlp", "pb": "-Xpb",
}

// setCompressor takes the words of --comp-extra, such as "level=9" and "x86".
func setCompressor(o *mkimg.Options, name string, extras []string) error {
	args := []string{"-comp", name}
	for _, word := range extras {
		key, value, hasValue := strings.Cut(word, "=")
		flag, known := sameInMksquashfs[key]
		switch {
		case name == "gzip" && (word == "default" || word == "window=15"): // what it always does
		case name == "xz" && key == "level":
			args = append(args, "-Xpreset", value)
		case name == "xz" && !known && !hasValue:
			args = append(args, "-Xbcj", word)
		case !known:
			return fmt.Errorf("--comp-extra: mkimg does not support %q with %s", word, name)
		case hasValue:
			args = append(args, flag, value)
		default:
			args = append(args, flag)
		}
	}
	if err := mksquashfs.SetCompressor(o, args); err != nil {
		return fmt.Errorf("--compressor %s, --comp-extra %q: %w", name, strings.Join(extras, ","), err)
	}
	return nil
}
