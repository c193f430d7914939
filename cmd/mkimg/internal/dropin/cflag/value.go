package cflag

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/mkimg/mkimg/internal/base/display"
)

// ParseInt reads a decimal number from least to most.
func ParseInt(text string, least, most int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%q is not a number from %d to %d", text, least, most)
	}
	return n, nil
}

// ParseSize reads a size such as 128K, above zero and below 2 GiB.
func ParseSize(text string) (int, error) {
	size, err := display.ParseSize(text)
	if err == nil && (size <= 0 || size > math.MaxInt32) {
		err = fmt.Errorf("%s is out of range", text)
	}
	return int(size), err
}

// ParseSeconds reads a time in seconds since 1970.
func ParseSeconds(text string) (*time.Time, error) {
	seconds, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return nil, fmt.Errorf("%q is not a number of seconds since 1970", text)
	}
	return new(time.Unix(int64(seconds), 0)), nil
}
