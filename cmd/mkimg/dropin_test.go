package main

import (
	"strings"
	"testing"
)

func TestCalledThroughALink(t *testing.T) {
	for program, want := range map[string]string{
		"/usr/local/bin/mkfs.erofs": "Usage: mkfs.erofs",
		"mksquashfs":                "SYNTAX: mksquashfs",
		"mksquashfs4.exe":           "SYNTAX: mksquashfs",
	} {
		var out strings.Builder
		if status := run(t.Context(), []string{program, "-h"}, nil, &out, &out); status != 0 || !strings.HasPrefix(out.String(), want) {
			t.Errorf("%s: status %d, %.40q", program, status, out.String())
		}
	}
}
