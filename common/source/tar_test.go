package source_test

import (
	"math"
	"strings"
	"testing"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

type (
	snapshot = imagetest.Snapshot
	xattrs   = map[string]string
)

// row is an archive and its right result.
type row struct {
	name    string
	archive []byte
	outline string
	// holds, if set, must be true of the tree.
	holds   func(s snapshot) bool
	warning string
}

// checkRows reads each archive as a stream and as a file, and builds it in both formats.
func checkRows(t *testing.T, rows []row) {
	for _, row := range rows {
		t.Run(row.name, func(t *testing.T) {
			piped := load(t, LoadOptions{}, stream(row.archive))
			equal(t, piped.outline(), row.outline)
			want := piped.snapshot()
			if row.holds != nil && !row.holds(want) {
				t.Fatalf("got %#v", want)
			}
			if row.warning != "" {
				wantWarning(t, piped.Warnings(), row.warning)
			} else {
				equal(t, len(piped.Warnings()), 0)
			}
			filed := load(t, LoadOptions{}, open(t, writeTemp(t, row.archive), Options{}))
			imagetest.Equal(t, want, filed.snapshot(), imagetest.Options{})
			equal(t, filed.stored(), piped.stored())
			checkThroughKernel(t, want, func() Source { return stream(row.archive) })
		})
	}
}

func isImplied(e imagetest.Entry) bool {
	return e.Mode == imagetest.Directory|0o755 && e.UID == 0 && e.GID == 0 && e.Sec == 0 && len(e.Xattrs) == 0
}

func perm(e imagetest.Entry) uint32 { return e.Mode & 0o7777 }

func TestTarStructure(t *testing.T) {
	hundred, long := strings.Repeat("n", 100), strings.Repeat("long/", 60)+"f"
	var longDirs string
	for i := range 60 {
		longDirs += long[:5*i+5] + " "
	}
	describedRoot := func(s snapshot) bool {
		return perm(s["/"]) == 0o750 && s["/"].UID == 7 && s["/"].Xattrs["user.a"] == "b"
	}
	root := func(name string) []byte { return archive(dir(name).mode(0o750).pax("uid=7", "SCHILY.xattr.user.a=b")) }
	checkRows(t, []row{
		{name: "hard link to itself", archive: archive(file("foo", "x"), hardLink("foo", "foo")), outline: "foo=x",
			holds: func(s snapshot) bool { return s["/foo"].Nlink == 1 }},
		{name: "root as slash", archive: root("/"), holds: describedRoot},
		{name: "root as dot slash", archive: root("./"), holds: describedRoot},
		{name: "root as dot", archive: root("."), holds: describedRoot},
		{name: "no members", archive: archive(), holds: func(s snapshot) bool { return isImplied(s["/"]) }},
		{name: "only an empty file", archive: archive(file("e", "")), outline: "e="},
		{name: "no directory members", archive: archive(file("p/q/f", "x")), outline: "p/ p/q/ p/q/f=x",
			holds: func(s snapshot) bool { return isImplied(s["/"]) && isImplied(s["/p"]) && isImplied(s["/p/q"]) }},
		{name: "directory after its contents", archive: archive(file("d/f", "x"), dir("d").mode(0o700)), outline: "d/ d/f=x",
			holds: func(s snapshot) bool { return perm(s["/d"]) == 0o700 }},
		{name: "one name twice", archive: archive(file("f", "1"), hardLink("g", "f"), file("f", "2")), outline: "f=2 g=1",
			holds: func(s snapshot) bool { return s["/f"].Nlink == 1 && s["/g"].Nlink == 1 }},
		{name: "types replace each other", outline: "a=2 b/ b/y=4",
			archive: archive(file("a/x", "1"), file("a", "2"), file("b", "3"), dir("b"), file("b/y", "4"))},
		{name: "a directory is made again", outline: "a/ a/y=3",
			archive: archive(file("a/x", "1"), file("a", "2"), dir("a"), file("a/y", "3"))},
		{name: "untidy paths", archive: archive(file("/a//b/./c", "1"), file("./././a/..d", "2")), outline: "a/ a/..d=2 a/b/ a/b/c=1"},
		{name: "hard link before its target", archive: archive(hardLink("b", "./a"), file("a", "x")), outline: "a=x b=x",
			holds: func(s snapshot) bool { return s["/b"].Nlink == 2 }},
		{name: "chain of early hard links", outline: "a=x b=x c=x d=x",
			archive: archive(hardLink("c", "b"), hardLink("b", "/a"), hardLink("d", "c"), file("a", "x")),
			holds:   func(s snapshot) bool { return s["/d"].Nlink == 4 }},
		{name: "early hard link that is replaced", outline: "b=1 d=2",
			archive: archive(hardLink("b", "never"), file("b", "1"), hardLink("d/c", "never"), file("d", "2"))},
		{name: "hard link to a symlink", archive: archive(symlink("s", "t"), hardLink("h", "s")), outline: "h->t s->t",
			holds: func(s snapshot) bool { return s["/h"].Link == "/h" && s["/s"].Nlink == 2 }},
		{name: "one inode in three directories", outline: "a/ a/f=x b/ b/f=x c/ c/f=x",
			archive: archive(file("b/f", "x"), hardLink("a/f", "b/f"), hardLink("c/f", "a/f")),
			holds:   func(s snapshot) bool { return s["/c/f"].Nlink == 3 }},
		{name: "hard link with its target's size", outline: "a=x b=x c=y",
			archive: archive(file("a", "x"), hardLink("b", "a").set(atSize, "00000000001"), file("c", "y"))},
		{name: "through symlinks", outline: "abs->/usr lib->usr/lib up->../../usr usr/ usr/b=2 usr/c=3 usr/lib/ usr/lib/a=1",
			archive: archive(symlink("lib", "usr/lib"), symlink("abs", "/usr"), symlink("up", "../../usr"),
				file("lib/a", "1"), file("abs/b", "2"), file("up/c", "3"))},
		{name: "a symlink on the way is replaced", outline: "d/ d/s->../e e/ e/f=x",
			archive: archive(symlink("d/s", "."), symlink("d/s/s", "../e"), file("d/s/f", "x"))},
		{name: "no closing blocks", archive: file("f", "x"), outline: "f=x"},
		{name: "one closing block", archive: append(file("f", "x"), make([]byte, 512)...), outline: "f=x"},
		{name: "padded past the end", archive: append(archive(file("f", "x")), make([]byte, 9001)...), outline: "f=x"},
		{name: "two archives joined", archive: append(archive(file("f", "x")), archive(file("g", "y"))...), outline: "f=x",
			warning: "after the archive's end"},
		{name: "exactly 100 bytes", outline: "h=x " + hundred + "=x s->" + hundred,
			archive: archive(file(hundred, "x"), symlink("s", hundred), hardLink("h", hundred))},
		{name: "ustar prefix of 155 bytes", archive: archive(file("f", "x").set(atPrefix, strings.Repeat("p", 155))),
			outline: strings.Repeat("p", 155) + "/ " + strings.Repeat("p", 155) + "/f=x"},
		{name: "star keeps times after its prefix", outline: strings.Repeat("p", 131) + "/ " + strings.Repeat("p", 131) + "/f=x",
			archive: archive(file("f", "x").set(atPrefix, strings.Repeat("p", 131)+"13727410000 13727410000 ").set(508, "tar\x00"))},
		{name: "GNU keeps times where the prefix is", outline: "f=x",
			archive: archive(file("f", "x").set(atMagic, "ustar  \x00").set(atPrefix, "13727410000\x00"))},
		{name: "GNU long name and target", outline: longDirs + long + "->" + long,
			archive: archive(rawMember('K', "././@LongLink", "", long+"\x00"), rawMember('L', "././@LongLink", "", long+"\x00"), symlink("x", "y"))},
		{name: "v7 directory", archive: archive(rawMember(0, "d/", "", "").set(atMagic, "\x00\x00\x00\x00\x00\x00\x00\x00")), outline: "d/"},
		{name: "volume label and incremental directory", outline: "d/ d/f=x",
			archive: archive(rawMember('V', "label", "", ""), rawMember('D', "d/", "", "Yf\x00\x00"), rawMember('7', "d/f", "", "x"))},
		{name: "unknown type", archive: archive(rawMember('Q', "f", "", "x")), outline: "f=x", warning: "unknown type"},
		{name: "symlink target untouched", archive: archive(symlink("s", "../../x//y/")), outline: "s->../../x//y/"},
		{name: "names that look compressed or like markers", archive: archive(file("BZh91AY", "1"), file(".wh.x", "2")), outline: ".wh.x=2 BZh91AY=1"},
		{name: "a manifest that is no container's", archive: archive(file("manifest.json", "[{}]"), file("a", "1")), outline: "a=1 manifest.json=[{}]"},
	})
}

func TestPaxRecords(t *testing.T) {
	checkRows(t, []row{
		{name: "global comment", archive: archive(paxHeader('g', "comment=x"), file("f", "x")), outline: "f=x"},
		{name: "global uid", outline: "a= b= c= d= e=",
			archive: archive(file("a", ""), paxHeader('g', "uid=77", "gid=8"), file("b", ""), file("c", "").pax("uid=5"),
				file("d", "").pax("uid="), paxHeader('g', "uid=", "gid=8"), file("e", "")),
			holds: func(s snapshot) bool {
				return s["/a"].UID == 0 && s["/b"].UID == 77 && s["/b"].GID == 8 && s["/c"].UID == 5 && s["/d"].UID == 0 &&
					s["/e"].UID == 0 && s["/e"].GID == 8
			}},
		{name: "header without a name, records without a value", outline: "f=x",
			archive: archive(paxHeader('x', "uname=", "mtime=", "path=").set(atName, strings.Repeat("\x00", 20)), file("f", "x")),
			holds:   func(s snapshot) bool { return s["/f"].Sec == memberTime }},
		{name: "records hold for one member", archive: archive(file("a", "").pax("path=b", "uid=5"), file("c", "")), outline: "b= c=",
			holds: func(s snapshot) bool { return s["/c"].UID == 0 }},
		{name: "size", archive: archive(file("f", "abc").set(atSize, "00000000000").pax("size=3"), file("g", "y")), outline: "f=abc g=y"},
		{name: "fractions of a second", outline: "a= b= c= d=",
			archive: archive(file("a", "").pax("mtime=123.5"), file("b", "").pax("mtime=-1.5"),
				file("c", "").pax("mtime=-0.25"), file("d", "").pax("mtime=1.1234567899")),
			holds: func(s snapshot) bool {
				return s["/a"].Sec == 123 && s["/a"].Nsec == 5e8 && s["/b"].Sec == -2 && s["/b"].Nsec == 5e8 &&
					s["/c"].Sec == -1 && s["/c"].Nsec == 75e7 && s["/d"].Nsec == 123456789
			}},
		{name: "times outside 32 bits", outline: "a= b=",
			archive: archive(file("a", "").set(atMtime, base256(-1234, 12)), file("b", "").set(atMtime, base256(1<<40, 12))),
			holds:   func(s snapshot) bool { return s["/a"].Sec == -1234 && s["/b"].Sec == 1<<40 }},
		{name: "wide ids", outline: "a= b= c=",
			archive: archive(file("a", "").pax("uid=65535", "gid=65536"), file("b", "").set(atUID, "10000000").set(atGID, base256(1<<21, 8)),
				file("c", "").set(atUID, base256(math.MaxUint32-1, 8)).pax("gid=4294967294")),
			holds: func(s snapshot) bool {
				return s["/a"].UID == 65535 && s["/a"].GID == 65536 && s["/b"].UID == 1<<21 && s["/b"].GID == 1<<21 &&
					s["/c"].UID == math.MaxUint32-1 && s["/c"].GID == math.MaxUint32-1
			}},
		{name: "the number beats the name", archive: archive(file("f", "").set(atUID, "0002322").set(atUname, "daemon")), outline: "f=",
			holds: func(s snapshot) bool { return s["/f"].UID == 1234 }},
		{name: "special mode bits", outline: "f=x g/ t/",
			archive: archive(file("f", "x").mode(0o104755).pax("uid=1000", "SCHILY.xattr.security.capability="+netRaw),
				dir("t").mode(0o1777), dir("g").mode(0o2755)),
			holds: func(s snapshot) bool {
				return perm(s["/f"]) == 0o4755 && s["/f"].Xattrs["security.capability"] == netRaw && perm(s["/t"]) == 0o1777 && perm(s["/g"]) == 0o2755
			}},
		{name: "wide devices", outline: "a b",
			archive: archive(device("a", 259, 65536), device("b", 0, 0).pax("SCHILY.devmajor=4095", "SCHILY.devminor=1048575")),
			holds: func(s snapshot) bool {
				return s["/a"].Major == 259 && s["/a"].Minor == 65536 && s["/b"].Major == 4095 && s["/b"].Minor == 1048575
			}},
		{name: "file flags", archive: archive(file("f", "").pax("SCHILY.fflags=schg")), outline: "f=", warning: "file flags"},
		{name: "NFSv4 ACL", archive: archive(file("f", "").pax("SCHILY.acl.ace=owner@:rw::allow")), outline: "f=", warning: "NFSv4 ACL"},
	})
}

const netRaw = "\x01\x00\x00\x02\x00\x20\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
