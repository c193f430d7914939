package buildtest

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

const samplePath = "../../testdata/sample.tar"

const samplePolicy = `/.*		system_u:object_r:default_t:s0
/	-d	system_u:object_r:root_t:s0
/bin	-l	system_u:object_r:bin_t:s0
/dev(/.*)?		system_u:object_r:device_t:s0
/dev/null	-c	system_u:object_r:null_device_t:s0
/etc(/.*)?		system_u:object_r:etc_t:s0
/etc/shadow	--	system_u:object_r:shadow_t:s0
/usr(/.*)?		system_u:object_r:usr_t:s0
/usr/bin(/.*)?		system_u:object_r:bin_t:s0
/usr/bin/ping6?	--	system_u:object_r:ping_exec_t:s0
`

// sampleTree is the root file system that the manual's commands start from.
func sampleTree() *imagetest.Tree {
	tree := new(imagetest.Tree)
	add := func(label string, files ...imagetest.File) {
		for _, file := range files {
			file.Sec, file.Xattrs = 1767225600, map[string]string{"security.selinux": "system_u:object_r:" + label + ":s0\x00"}
			tree.Files = append(tree.Files, file)
		}
	}
	withMode := func(file imagetest.File, mode uint32) imagetest.File {
		file.Mode = imagetest.Regular | mode
		return file
	}
	add("root_t", directory("/"))
	add("bin_t", imagetest.File{Path: "/bin", Entry: imagetest.Entry{Mode: imagetest.Symlink | 0o777, Target: "usr/bin"}})
	add("device_t", directory("/dev"))
	add("null_device_t", imagetest.File{Path: "/dev/null", Entry: imagetest.Entry{Mode: imagetest.CharDevice | 0o666, Major: 1, Minor: 3}})
	add("etc_t", directory("/etc"), regular("/etc/hostname", []byte("sample\n")),
		directory("/etc/selinux"), regular("/etc/selinux/config", []byte("SELINUX=enforcing\nSELINUXTYPE=sample\n")),
		directory("/etc/selinux/sample"), directory("/etc/selinux/sample/contexts"), directory("/etc/selinux/sample/contexts/files"),
		regular("/etc/selinux/sample/contexts/files/file_contexts", []byte(samplePolicy)))
	add("shadow_t", withMode(regular("/etc/shadow", []byte("root:*:20454::::::\n")), 0o600))
	add("usr_t", directory("/usr"))
	add("bin_t", directory("/usr/bin"))
	add("ping_exec_t", withMode(regular("/usr/bin/ping", []byte("#!/bin/sh\necho pong\n")), 0o755))
	const netRaw = "\x01\x00\x00\x02\x00\x20\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	tree.Files[len(tree.Files)-1].Xattrs["security.capability"] = netRaw
	add("ping_exec_t", imagetest.File{Path: "/usr/bin/ping6", LinkTo: "/usr/bin/ping"})
	add("usr_t", directory("/usr/share"), regular("/usr/share/words", slices.Repeat(prose(1, 20<<10), 7)))
	return tree
}

func TestSampleIsWhatTheProjectMade(t *testing.T) {
	want := sampleTree().TarBytes(t)
	if *update {
		if err := os.WriteFile(samplePath, want, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(must(os.ReadFile(samplePath)), want) {
		t.Error("testdata/sample.tar is out of date; run this test with -update")
	}
}
