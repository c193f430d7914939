package sibling_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestUnsquashfsLists(t *testing.T) {
	image := squashfsOf(t, "-comp lz4")
	list := t.TempDir() + "/list"
	must(t, os.WriteFile(list, []byte("# comment\netc/m*\n\ndev\n"), 0o644))
	for _, flags := range combinations("-ll|-lln|-lc|-llc", "-full", "-UTC", "-d ''|-dest .|-d x/", "-max-depth 1|-max 2",
		"-ex usr/bin '... null' ;|-exclude-file "+list, "-extract-file "+list) {
		if !strings.Contains(flags, "-l") {
			flags += " -lls"
		}
		call{line: "unsquashfs " + flags + " " + image}.compare(t, sameOutput)
	}
	for _, line := range []string{
		"-ls IMG", "-l IMG /etc/ 'usr/*/*6' '*hidden' absent", "-l IMG '*/absent' bin/ping etc/motd/x", "-l IMG '!(usr)'", "-l IMG /",
		"-l -r IMG '^e/o' 'sr/^b'", "-l -no-wild IMG 'etc/*' 'etc/a b'", "-l -excludes IMG '... ping' dev", "-l -r -excludes IMG 'e/m'",
		"-l -follow IMG bin/ping usr/motd absent", "-l -follow IMG usr/sbin", "-l -match IMG bin", "-l -match IMG absent", "-l -missing IMG usr/sbin",
		"-cat IMG usr/motd 'etc/*d' bin/../motd", "-cat IMG etc absent etc/motd", "-cat -r IMG 'etc/^a'", "-mkfs-time IMG",
		"-s /dev/null", "-l", "-no-such-flag IMG", "-v",
	} {
		call{line: "unsquashfs " + strings.ReplaceAll(line, "IMG", image)}.compare(t, sameOutput)
	}
}

func TestUnsquashfsPrintsTheSuperblock(t *testing.T) {
	for _, flags := range []string{
		"", "-Xcompression-level 3 -Xwindow-size 12 -Xstrategy fixed,filtered -noI -no-xattrs -no-fragments -no-exports",
		"-comp xz -Xbcj x86,arm -b 4k", "-comp xz -Xdict-size 50%", "-comp zstd -Xcompression-level 3 -tailends -noId -noX -no-duplicates",
		"-comp lz4", "-comp lz4 -Xhc -noD -noF", "-comp lzo -Xcompression-level 3", "-comp lzo -Xalgorithm lzo1x_1_15",
	} {
		image := squashfsOf(t, flags)
		call{line: "unsquashfs -s " + image}.compare(t, sameOutput)
	}
	image := squashfsOf(t, "-comp lz4 -offset 1000")
	call{line: "unsquashfs -UTC -o 1000 -stat " + image}.compare(t, sameOutput)
}

func TestUnsquashfsExtracts(t *testing.T) {
	imagetest.RequireRoot(t)
	image := squashfsOf(t, "-comp lz4")
	same := func(t *testing.T, want, got outcome) {
		sameOutput(t, want, got)
		sameFiles(t, want, got)
	}
	for _, flags := range combinations("-d out", "-f", "-no-xattrs|-user-xattrs|-xattrs-exclude '^user.a'|-xattrs-include '^t'",
		"-all-time 77", "-max-depth 1", "-i|-li", "-q", "-da 10 -fr 10|-mem 64M", "-ex usr/bin/ping ;") {
		call{line: "unsquashfs -n -p 1 " + flags + " " + image}.compare(t, same)
	}
	for _, c := range []call{
		{line: "-d out IMG etc/motd 'usr/b*'"},
		{line: "-d out IMG absent"},
		{line: "-d out IMG", prepare: existing(t, "out/")},
		{line: "-d out IMG", prepare: existing(t, "out/etc/")},
		{line: "-d out IMG", prepare: existing(t, "out/.hidden")},
		{line: "-f -d out IMG", prepare: existing(t, "out/etc/motd")},
		{line: "IMG", asUser: true},
		{line: "-f IMG", asUser: true},
		{line: "IMG etc", asUser: true},
		{line: "-user-xattrs IMG etc usr", asUser: true},
		{line: "-no-exit-code IMG dev", asUser: true},
		{line: "-strict-errors IMG dev", asUser: true},
	} {
		c.line = "unsquashfs -n -p 1 " + strings.ReplaceAll(c.line, "IMG", image)
		c.compare(t, same)
	}
	// Incus goes on after a failure whose every line is of this kind.
	got := call{line: "unsquashfs -n -no-xattrs " + image, asUser: true}.run(t, true)
	if !regexp.MustCompile(`^(.*failed to create character device.*\n)+$`).MatchString(got.stderr) {
		t.Errorf("got %q", got.stderr)
	}
}
