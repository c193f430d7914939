package source_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
)

func TestBadArchives(t *testing.T) {
	sparse := func(list, data string) []byte {
		return archive(file("f", data).pax("GNU.sparse.size=100", "GNU.sparse.map="+list))
	}
	leading := func(lines string) []byte {
		return archive(file("f", lines).pax("GNU.sparse.major=1", "GNU.sparse.minor=0", "GNU.sparse.realsize=100"))
	}
	damaged := archive(file("a", ""), file("b", ""))
	damaged[512]++
	for _, test := range []struct {
		name    string
		archive []byte
		want    string
	}{
		{"no bytes", nil, "no data at byte 0"},
		{"text", []byte(strings.Repeat("text\n", 200)), "not a tar archive"},
		{"zeros and then something else", append(make([]byte, 2048), "ext4"...), "not a tar archive"},
		{"wrong checksum", damaged, "header at byte 512: the checksum is wrong"},
		{"leading dots", archive(file("../x", "")), `"../x"`},
		{"inner dots", archive(file("a/../../x", "")), `"a/../../x"`},
		{"last dots", archive(dir("a/..")), `"a/.."`},
		{"dots in a pax path", archive(file("x", "").pax("path=../y")), `"../y"`},
		{"dots in a hard link", archive(hardLink("x", "../y")), `"../y"`},
		{"hard link to nothing", archive(hardLink("b", "./a")), `"/b": hard link to "./a", which is not in`},
		{"hard link to itself alone", archive(hardLink("a", "a")), "not in the source"},
		{"ring of hard links", archive(hardLink("a", "b"), hardLink("b", "c"), hardLink("c", "a")), "not in the source"},
		{"hard link to a directory", archive(dir("d"), hardLink("d/l", "d")), "is a directory"},
		{"early hard link to a directory", archive(hardLink("l", "d"), dir("d")), "is a directory"},
		{"hard link to the root", archive(hardLink("l", ".")), "is a directory"},
		{"file below a file", archive(file("a", ""), file("a/b", "")), `"/a" is not a directory`},
		{"root as a file", archive(file(".", "")), "root must be a directory"},
		{"data in a directory", archive(file("d/", "x")), "ends in a slash"},
		{"symlink loop", archive(symlink("a", "b"), symlink("b", "a"), file("a/f", "")), "limit of 40 symlinks"},
		{"symlink to nothing", archive(symlink("s", "")), "no target"},
		{"long target", archive(symlink("s", "").pax("linkpath=" + strings.Repeat("t", 4096))), "limit of 4095"},
		{"name of 256 bytes", archive(file("f", "").pax("path=" + strings.Repeat("n", 256))), "limit of 255"},
		{"directory of 256 bytes", archive(file("f", "").pax("path=" + strings.Repeat("n", 256) + "/f")), "limit of 255"},
		{"major too large", archive(device("d", 4096, 1)), "4096:1"},
		{"minor too large", archive(device("d", 1, 1<<20)), "1:1048576"},
		{"uid too large", archive(file("f", "").pax("uid=4294967296")), "uid 4294967296"},
		{"negative gid", archive(file("f", "").set(atGID, base256(-2, 8))), "gid -2"},
		{"negative size", archive(file("f", "").pax("size=-1")), "size -1"},
		{"huge size", archive(file("f", "").set(atSize, "\x80"+strings.Repeat("\xff", 11))), "not a number"},
		{"letters in a number", archive(file("f", "").set(atMode, "rw-r--r")), "not a number"},
		{"bad time", archive(file("f", "").pax("mtime=soon")), "not a time"},
		{"bad pax length", archive(rawMember('x', "", "", "99 a=b\n"), file("f", "")), "malformed pax record"},
		{"pax header without a member", archive(paxHeader('x', "uid=1")), "between a member's headers"},
		{"bad base64", archive(file("f", "").pax("LIBARCHIVE.xattr.user.a=!")), "badly encoded"},
		{"bad ACL", archive(file("f", "").pax("SCHILY.acl.access=user::rwz")), "ACL entry"},
		{"another volume", archive(rawMember('M', "f", "", "")), "another volume"},
		{"overlapping runs", sparse("0,2,1,1", "abc"), "sparse map"},
		{"run past the end", sparse("99,2", "ab"), "sparse map"},
		{"runs and data differ", sparse("0,2", "abc"), "sparse map"},
		{"half a run", sparse("0,2,5", "ab"), "sparse map"},
		{"map past the data", leading("2\n0\n0\n"), "sparse map"},
		{"too many runs", leading("4194305\n"), "to 4194304"},
		{"file too large", archive(file("f", "").pax("GNU.sparse.size=1125899906842625")), "to 1125899906842624"},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := tryLoad(t, LoadOptions{}, stream(test.archive))
			wantError(t, err, test.want)
			path := writeTemp(t, test.archive)
			_, _, err = tryBuild(t, mkimg.Options{}, open(t, path, Options{}))
			wantError(t, err, path, test.want)
		})
	}
}

func TestEveryCutIsNoticed(t *testing.T) {
	members := []part{
		file("a", "data").pax("uid=5"),
		slices.Concat(rawMember('L', "", "", "long\x00"), symlink("s", "t")),
		file("b", strings.Repeat("b", 512)),
		file("c", "1\n50\n3\n"+strings.Repeat("\x00", 505)+"END").pax("GNU.sparse.major=1", "GNU.sparse.minor=0", "GNU.sparse.realsize=100"),
		make(part, 512), make(part, 512),
	}
	whole := slices.Concat(members...)
	between, offset := make(map[int]bool), 0
	for _, member := range members {
		offset += len(member)
		between[offset] = true
	}
	for length := range len(whole) + 1 {
		if edge := (length + 8) % 512; edge > 16 && length%61 != 0 {
			continue
		}
		for _, s := range []Source{stream(whole[:length]), open(t, writeTemp(t, whole[:length]), Options{})} {
			if _, err := tryLoad(t, LoadOptions{}, s); between[length] {
				must(t, err)
			} else {
				wantError(t, err, fmt.Sprint("at byte ", length))
			}
		}
	}
}
