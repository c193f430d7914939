package display

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// ParseUUID reads 32 hex digits, with or without dashes.
func ParseUUID(text string) (*[16]byte, error) {
	uuid, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil || len(uuid) != 16 {
		return nil, fmt.Errorf("%q is not a UUID such as 01234567-89ab-cdef-0123-456789abcdef", text)
	}
	return (*[16]byte)(uuid), nil
}
