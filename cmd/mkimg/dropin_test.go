package main

import (
	"strings"
	"testing"
)

func TestCalledThroughALink(t *testing.T) {
	for program, want := range map[string]string{
		"/usr/local/bin/mkfs.erofs": "Usage: mkfs.erofs",
		"mksquashfs":                "SYNTAX: mksquashfs",
		"unsquashfs":                "SYNTAX: unsquashfs",
		"sqfstar":                   "SYNTAX: sqfstar",
		"fsck.erofs":                "Usage: fsck.erofs",
		"tar2sqfs":                  "Usage: tar2sqfs",
		"sqfs2tar":                  "Usage: sqfs2tar",
		"mksquashfs4.exe":           "SYNTAX: mksquashfs",
	} {
		var out strings.Builder
		if status := run(t.Context(), []string{program, "-h"}, nil, &out, &out); status != 0 || !strings.HasPrefix(out.String(), want) {
			t.Errorf("%s: status %d, %.40q", program, status, out.String())
		}
	}
}
