package source_test

import (
	"bytes"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func withXattrs(name string, want xattrs, records ...string) row {
	return row{name: name, archive: archive(file("f", "").pax(records...)), outline: "f=",
		holds: func(s snapshot) bool { return maps.Equal(s["/f"].Xattrs, want) }}
}

func TestXattrRecords(t *testing.T) {
	const label = "system_u:object_r:bin_t:s0"
	labelled := xattrs{"security.selinux": label + "\x00"}
	var many []string
	for i := range 300 {
		many = append(many, fmt.Sprintf("SCHILY.xattr.user.%d=value %d", i, i))
	}
	checkRows(t, []row{
		withXattrs("NULs, newlines and no value", xattrs{"user.a": "\x00\n=\x00", "user.e": ""}, "SCHILY.xattr.user.a=\x00\n=\x00", "SCHILY.xattr.user.e="),
		withXattrs("libarchive alone", xattrs{"user.a=b": "v"}, "LIBARCHIVE.xattr.user.a%3Db=dg"),
		withXattrs("libarchive padded", xattrs{"user.a": "v"}, "LIBARCHIVE.xattr.user.a=dg=="),
		withXattrs("libarchive with a twin", xattrs{"user.a=b": "v", "user. é": "v"}, "LIBARCHIVE.xattr.user.a%3Db=dg", "SCHILY.xattr.user.a%3Db=v",
			"SCHILY.xattr.user.%20%C3%A9=v", "LIBARCHIVE.xattr.user.%20%C3%A9=dg"),
		withXattrs("GNU tar's escapes", xattrs{"user.a=b%3D": "v", "user.100%20": "w"}, "SCHILY.xattr.user.a%3Db%253D=v", "SCHILY.xattr.user.100%20=w"),
		withXattrs("GNU tar's label", labelled, "RHT.security.selinux="+label),
		withXattrs("GNU tar's label with a twin", labelled, "SCHILY.xattr.security.selinux="+label+"\x00", "RHT.security.selinux="+label),
		{name: "two files with the same 300", archive: archive(file("a", "").pax(many...), file("b", "").pax(many...)), outline: "a= b=",
			holds: func(s snapshot) bool { return len(s["/a"].Xattrs) == 300 && s["/b"].Xattrs["user.299"] == "value 299" }},
	})
}

// lisaACL is user::rw-, user:1000:rw-, group::r--, group:50:r--, mask::rw-, other::---.
const lisaACL = "\x02\x00\x00\x00" + "\x01\x00\x06\x00\xff\xff\xff\xff" + "\x02\x00\x06\x00\xe8\x03\x00\x00" + "\x04\x00\x04\x00\xff\xff\xff\xff" +
	"\x08\x00\x04\x00\x32\x00\x00\x00" + "\x10\x00\x06\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"

const (
	numberedACL = "user::rw-,user:1000:rw-,group::r--,group:50:r--,mask::rw-,other::---"
	namedACL    = "user::rw-\nuser:lisa:rw-\t#effective:rw-\ngroup::r--\ngroup:staff:r--\nmask::rw-\nother::---\n"
)

func TestACLRecords(t *testing.T) {
	const passwd, group = "root:x:0:0::/:/bin/sh\nlisa:x:1000:1::/:/bin/sh\n", "staff:x:50:\r\n"
	hasACL := func(s snapshot) bool {
		return maps.Equal(s["/f"].Xattrs, xattrs{"system.posix_acl_access": lisaACL}) && perm(s["/f"]) == 0o660
	}
	with := func(records ...string) part { return file("f", "").mode(0o640).pax(records...) }
	accounts := "etc/ etc/group=" + group + " etc/passwd=" + passwd
	checkRows(t, []row{
		{name: "numbers", archive: archive(with("SCHILY.acl.access=" + numberedACL)), outline: "f=", holds: hasACL},
		{name: "star and bsdtar", outline: "f=", holds: hasACL,
			archive: archive(with("SCHILY.acl.access=user::rw-,group::r--,other::---,group:staff:r--:50,user:lisa:rw-:1000,mask::rw-"))},
		{name: "names from accounts that come later", outline: accounts + " f=", holds: hasACL,
			archive: archive(with("SCHILY.acl.access="+namedACL), file("etc/passwd", passwd), file("etc/group", group))},
		{name: "names from accounts that came first", outline: accounts + " f=", holds: hasACL,
			archive: archive(file("etc/passwd", "lisa:x:1:1"), file("etc/passwd", passwd), file("etc/group", group), with("SCHILY.acl.access="+namedACL))},
		{name: "the binary form beats names", outline: "f=", holds: hasACL,
			archive: archive(file("f", "").mode(0o660).pax("SCHILY.acl.access="+namedACL, "SCHILY.xattr.system.posix_acl_access="+lisaACL))},
		{name: "default beside a minimal one", outline: "d/",
			archive: archive(dir("d").pax("SCHILY.acl.access=user::rwx,group::r-x,other::r-x", "SCHILY.acl.default="+numberedACL)),
			holds:   func(s snapshot) bool { return maps.Equal(s["/d"].Xattrs, xattrs{"system.posix_acl_default": lisaACL}) }},
		{name: "a directory described again", archive: archive(dir("d").pax("SCHILY.acl.default="+namedACL), dir("d")), outline: "d/",
			holds: func(s snapshot) bool { return len(s["/d"].Xattrs) == 0 }},
	})

	_, err := tryLoad(t, LoadOptions{}, stream(archive(with("SCHILY.acl.access=user::rw-,user:daemon:r--,group::r--,other::---"))))
	wantError(t, err, `"/f"`, "user:daemon", "/etc/passwd")
}

func TestDroppedACLLeavesTheGroupItsOwnRights(t *testing.T) {
	for _, record := range []string{"SCHILY.acl.access=" + namedACL, "SCHILY.xattr.system.posix_acl_access=" + lisaACL} {
		f := load(t, LoadOptions{NoXattrs: true}, stream(archive(file("f", "").mode(0o660).pax(record)))).snapshot()["/f"]
		equal(t, perm(f), 0o640)
		equal(t, len(f.Xattrs), 0)
	}
	image, result := build(t, mkimg.Options{Format: mkimg.SquashFS}, stream(archive(file("f", "").mode(0o660).pax("SCHILY.acl.access="+numberedACL))))
	wantWarning(t, result.Warnings, "ACL")
	equal(t, perm(imagetest.Take(t, imagetest.Mount(t, image))["/f"]), 0o640)
}

func TestLargeXattrs(t *testing.T) {
	value := strings.Repeat("\x00value\n..", 8000)
	one := archive(file("f", "x").pax("SCHILY.xattr.user.big=" + value[:60000]))
	want := load(t, LoadOptions{}, stream(one)).snapshot()
	equal(t, want["/f"].Xattrs["user.big"], value[:60000])
	checkThroughKernel(t, want, func() Source { return Tar("pipe", iotest.OneByteReader(bytes.NewReader(one)), Options{}) })

	var five []string
	for i := range 5 {
		five = append(five, fmt.Sprintf("SCHILY.xattr.user.%d=%s", i, value[i:60000+i]))
	}
	for _, records := range [][]string{{"SCHILY.xattr.user.big=" + value[:65536]}, five} {
		data := archive(file("large", "x").pax(records...))
		eachFormat(t, func(t *testing.T, options mkimg.Options) {
			if image, _, err := tryBuild(t, options, stream(data)); err != nil && options.Format == mkimg.EROFS {
				wantError(t, err, "/large")
			} else {
				must(t, err)
				imagetest.CheckImage(t, image, load(t, LoadOptions{}, stream(data)).snapshot())
			}
		})
	}
}

func TestLossesAreReported(t *testing.T) {
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		foreign := archive(file("f", "").pax("SCHILY.xattr.system.nfs4_acl=a", "SCHILY.xattr.com.apple.provenance=b", "SCHILY.xattr.user.ok=c"))
		image, result := build(t, options, stream(foreign))
		wantWarning(t, result.Warnings, "/f")
		equal(t, fmt.Sprint(imagetest.Take(t, imagetest.Mount(t, image))["/f"].Xattrs), "map[user.ok:c]")
	})
	for _, mtime := range []string{"-1234", "4294967296"} {
		_, result := build(t, mkimg.Options{Format: mkimg.SquashFS}, stream(archive(file("f", "").pax("mtime="+mtime))))
		wantWarning(t, result.Warnings, "/f")
	}
}
