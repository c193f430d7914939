package cmdline

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
)

// Size is the value of a flag that takes a number of bytes, such as 4096 or 64k.
type Size int64

// Set implements flag.Value.
func (v *Size) Set(text string) error {
	size, err := display.ParseSize(text)
	*v = Size(size)
	return err
}

// String is empty for 0, so that the help shows no default.
func (v *Size) String() string {
	if *v == 0 {
		return ""
	}
	return strconv.FormatInt(int64(*v), 10)
}

var badValue = regexp.MustCompile(`^invalid (?:boolean )?value (".*") for (?:flag )?-([\w-]+): (.*)$`)

// Reword turns the flag package's complaint about a value into one that names the flag as typed.
func Reword(err error) error {
	parts := badValue.FindStringSubmatch(err.Error())
	if parts == nil {
		return err
	}
	value, flag, reason := parts[1], spell(parts[2]), parts[3]
	switch {
	case strings.Contains(parts[0], "invalid boolean"):
		return fmt.Errorf("%s takes no value", flag)
	case reason == "parse error" || reason == "value out of range":
		return fmt.Errorf("%s: %s is not a number that it takes", flag, value)
	}
	return fmt.Errorf("%s: %s", flag, reason)
}
