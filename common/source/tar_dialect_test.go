package source_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/xattr"
)

// Where GNU tar 1.34 and bsdtar 3.6 unpack one of these, the result is theirs.
func TestOddDialects(t *testing.T) {
	octals := func(numbers ...int) (text string) {
		for _, n := range numbers {
			text += fmt.Sprintf("%011o ", n)
		}
		return text
	}
	const atStarRuns, atStarSize = 356, 452
	runsBlock := octals(3, 2) + strings.Repeat("\x00", 512-24)
	owner := func(uid, gid uint32) func(snapshot) bool {
		return func(s snapshot) bool { return s["/f"].UID == uid && s["/f"].GID == gid }
	}
	bare := func(s snapshot) bool { return len(s["/f"].Xattrs) == 0 }
	checkRows(t, []row{
		{name: "two pax headers", outline: "f=", warning: "all but the last", holds: owner(0, 8),
			archive: archive(paxHeader('x', "path=stale", "uid=9"), file("f", "").pax("gid=8"))},
		{name: "two global headers", outline: "f=", warning: "later global pax header", holds: owner(0, 6),
			archive: archive(paxHeader('g', "uid=5"), paxHeader('g', "gid=6"), file("f", ""))},
		{name: "an untyped directory with its size from stat", outline: "d/ f=x",
			archive: archive(rawMember(0, "d/", "", "").set(atSize, "00000010000"), file("f", "x"))},
		{name: "a NUL ends a pax path", archive: archive(file("x", "").pax("path=f\x00")), outline: "f="},
		{name: "a NUL inside a pax path", archive: archive(file("x", "").pax("path=f\x00g")), outline: "f=", warning: "follows a NUL"},
		{name: "a time with an exponent", archive: archive(file("f", "").pax("mtime=7e3")), outline: "f=", warning: "follows the number",
			holds: func(s snapshot) bool { return s["/f"].Sec == 7 }},
		{name: "NULs before a number", outline: "f=", holds: owner(0o12, 0),
			archive: archive(file("f", "").set(atUID, "\x00000012\n").set(atGID, "\x00\x0000012\x00"))},
		{name: "the id -1", archive: archive(file("f", "").pax("uid=4294967295")), outline: "f=", warning: "no one can have", holds: owner(0, 0)},
		{name: "bytes after one closing block", outline: "f=", warning: "after the archive's end",
			archive: slices.Concat(file("f", ""), make(part, 512), part("junk"))},
		{name: "star's sparse map in a block", outline: "f=\x00\x00\x00ab\x00 g=x",
			archive: archive(rawMember('S', "f", "", runsBlock+"ab").set(atStarSize, octals(6)), file("g", "x"))},
		{name: "star's sparse map in the header", outline: "f=\x00\x00\x00ab\x00",
			archive: archive(rawMember('S', "f", "", "ab").set(atStarRuns, octals(3, 2)).set(atStarSize, octals(6)))},
		{name: "an ACL on a symlink", outline: "f->t", warning: "ACL on a symlink", holds: bare,
			archive: archive(symlink("f", "t").pax("SCHILY.acl.access="+numberedACL, "SCHILY.xattr.system.posix_acl_access="+lisaACL))},
		{name: "a default ACL on a file", outline: "f=", warning: "no directory", holds: bare,
			archive: archive(file("f", "").pax("SCHILY.acl.default=" + numberedACL))},
	})
}

func TestIgnoreZeros(t *testing.T) {
	joined := slices.Concat(archive(), archive(file("f", "x")), archive(file("g", "y")))
	got := load(t, LoadOptions{}, Tar("pipe", bytes.NewReader(joined), Options{IgnoreZeros: true}))
	equal(t, got.outline(), "f=x g=y")
	equal(t, len(got.Warnings()), 0)
}

func TestACLWithSeveralNames(t *testing.T) {
	const text = "user::rwx,user:root:r--,user:lisa:rw-,user:7:--x,user:tom:r-x,group::r--,group:adm:r--,group:wheel:rwx,mask::rwx,other::---"
	got := load(t, LoadOptions{}, stream(archive(
		file("usr/lib/passwd", "\uFEFFlisa:x:1000:1\r\n#tom:x:1:1\n+\ntom:x:1001:1\ntom:x:2:2"), symlink("etc/passwd", "../usr/lib/passwd"),
		dir("d").pax("SCHILY.acl.access="+text), file("etc/group", "adm:x:4:\nwheel:x:10:\n"))))
	acl, err := xattr.DecodeACL(got.snapshot()["/d"].Xattrs[xattr.AccessACL])
	must(t, err)
	equal(t, acl.String(), "user::rwx,user:0:r--,user:7:--x,user:1000:rw-,user:1001:r-x,group::r--,group:4:r--,group:10:rwx,mask::rwx,other::---")
	equal(t, len(load(t, LoadOptions{NoXattrs: true}, stream(archive(dir("d").pax("SCHILY.acl.access="+text)))).snapshot()), 2)
}

func TestDroppedACLThatDeniesIsReported(t *testing.T) {
	const text = "user::rw-,user:9:---,group::r--,mask::r--,other::r--"
	acl, err := xattr.ParseACL(text, nil)
	must(t, err)
	for _, record := range []string{"SCHILY.acl.access=" + text, "SCHILY.xattr.system.posix_acl_access=" + acl.Encode()} {
		for _, options := range []mkimg.Options{{Format: mkimg.SquashFS}, {NoXattrs: true}, {ExcludeXattrs: []string{"system.*"}}} {
			_, result := build(t, options, stream(archive(file("f", "").pax(record))))
			wantWarning(t, result.Warnings, `gain access: "`)
		}
		image, result := build(t, mkimg.Options{}, stream(archive(file("f", "").pax(record))))
		equal(t, len(result.Warnings), 0)
		wantWarning(t, load(t, LoadOptions{NoXattrs: true}, openImage(t, image)).Warnings(), `gain access: "/f"`)
	}
}

func TestOtherKindsOfFileAreNamed(t *testing.T) {
	at := func(offset int, magic string) []byte {
		return slices.Concat(make([]byte, offset), []byte(magic), make([]byte, 2000))
	}
	squashfs := imageBytes(t, mkimg.Options{Format: mkimg.SquashFS}, Entries())
	program := at(0, "\x7fELF\x02\x01\x01\x00AI\x02")[:1000]
	program[0x28], program[0x3A], program[0x3C] = 200, 80, 10 // ten sections of 80 bytes, from byte 200 on
	appImage := slices.Concat(program, squashfs)
	for want, data := range map[string][]byte{
		"a cpio archive; convert it":                     at(0, "070701"),
		"an ISO 9660 image; convert it":                  at(32769, "CD001"),
		"a Debian package; take its files":               at(0, "!<arch>\ndebian-binary   "),
		"an rpm package; convert it":                     at(0, "\xed\xab\xee\xdb"),
		"a zip archive; convert it":                      []byte("PK\x03\x04"),
		"an AppImage; cut out its image, at offset 1000": appImage,
		"a SquashFS image; an image is read only":        squashfs,
		"an EROFS image; an image is read only":          imageBytes(t, mkimg.Options{}, Entries()),
	} {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, err := w.Write(data)
		must(t, errors.Join(err, w.Close()))
		for _, s := range []Source{stream(data), open(t, writeTemp(t, data), Options{}), openImage(t, writeTemp(t, packed.Bytes()))} {
			_, err := tryLoad(t, LoadOptions{}, s)
			wantError(t, err, "not a tar archive: it is "+want)
		}
	}
	path := writeTemp(t, appImage)
	_, err := mkimg.Open(path, mkimg.OpenOptions{})
	wantError(t, err, "an AppImage", "Offset 1000")
	image, err := mkimg.Open(path, mkimg.OpenOptions{Offset: 1000})
	must(t, err)
	must(t, image.Close())
}
