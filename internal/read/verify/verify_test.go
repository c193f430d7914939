package verify_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

var le = binary.LittleEndian

type image = testimage.Image

func sample(t *testing.T, format mkimg.Format, more ...source.Entry) image {
	return testimage.Build(t, testimage.Plain(format), slices.Concat(testimage.Sample(), more, []source.Entry{
		{Path: "/names/mmmm", Mode: 0o644}, {Path: "/names/nnnn", Mode: 0o644}, {Path: "/names/zz", Mode: 0o644},
		{Path: "/outer/inner/leaf", Mode: fs.ModeDir | 0o755}, {Path: "/outer/other", Mode: fs.ModeDir | 0o755},
		{Path: "/large", Mode: 0o644, Data: testimage.Text(2, 300_000)},
	})...)
}

func check(t *testing.T, img *lookup.Image, options verify.Options) *verify.Report {
	t.Helper()
	report, err := verify.Image(t.Context(), img, options)
	testimage.Must(t, err)
	return report
}

func TestSoundImage(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		r := check(t, sample(t, format).Open(t, lookup.Options{}), verify.Options{})
		filters := map[mkimg.Format]int64{mkimg.EROFS: 3}[format]
		if r.ProblemCount != 0 || len(r.Warnings) != 0 || r.Entries != 25 || r.Inodes != 24 || r.Blocks == 0 || r.Filters != filters {
			t.Errorf("%+v", r)
		}
	})
}

func replace(old, replacement string) func(*testing.T, image) {
	return func(t *testing.T, b image) { b.Replace(t, old, replacement) }
}

func lastExtent(t *testing.T, b image, path string) (last lookup.Extent) {
	data, err := b.Node(t, path).Data()
	testimage.Must(t, err)
	for last, err = range data.Extents(0) {
		testimage.Must(t, err)
	}
	return last
}

var faults = []struct {
	name   string
	only   mkimg.Format
	more   []source.Entry
	damage func(*testing.T, image)
	path   string
	says   string
}{
	{name: "names out of order", damage: replace("mmmm", "oooo"), path: "/names", says: "out of order"},
	{name: "a repeated name", damage: replace("nnnn", "mmmm"), path: "/names", says: "repeated"},
	{name: "a slash in a name", damage: replace("nnnn", "n/nn"), path: "/names", says: "not allowed"},
	{name: "a NUL in a name", damage: replace("nnnn", "n\x00nn"), path: "/names", says: "not allowed"},
	{name: "a name that leads up", only: mkimg.SquashFS, damage: replace("\x01\x00zz", "\x01\x00.."), path: "/names", says: "not allowed"},
	{name: "an entry of another type", path: "/names/nnnn", says: "the entry has the type link, but its inode file",
		damage: func(t *testing.T, b image) { b.Dirent(t, "/names/nnnn").MakeSymlink() }},
	{name: "a cycle", path: "/outer/inner/leaf", says: "cycle",
		damage: func(t *testing.T, b image) { b.Dirent(t, "/outer/inner/leaf").PointAt(b.Node(t, "/outer").ID) }},
	{name: "a directory reached twice", path: "/outer/other", says: "reached twice",
		damage: func(t *testing.T, b image) { b.Dirent(t, "/outer/other").PointAt(b.Node(t, "/outer/inner").ID) }},
	{name: "more links than counted", path: "/names/mmmm", says: "the link count is 1, but the inode has 2",
		damage: func(t *testing.T, b image) { b.Dirent(t, "/names/nnnn").PointAt(b.Node(t, "/names/mmmm").ID) }},
	{name: "an inode that cannot be read", path: "/names/zz", says: "corrupt image",
		damage: func(t *testing.T, b image) { copy(b.Inode(t, "/names/zz"), "\xff\xff") }},
	{name: "an index that misleads the search", only: mkimg.SquashFS, more: testimage.Crowd("/crowd", 600),
		path: "/crowd/file-000000", says: "a lookup does not find it",
		damage: func(t *testing.T, b image) {
			const firstIndexName = 40 + 12
			copy(b.Inode(t, "/crowd")[firstIndexName:], "a")
		}},
	{name: "a NUL in a target", damage: replace("usr/bin", "usr\x00bin"), path: "/bin", says: "NUL"},
	{name: "a repeated xattr", damage: replace("two", "one"), path: "/usr/bin/ping", says: `"user.one" is repeated`},
	{name: "an xattr that cannot be read", path: "/usr/bin/ping", says: "corrupt image",
		damage: func(t *testing.T, b image) { copy(b[bytes.Index(b, []byte("one"))-4:], "\xff\xff\xff\xff") }},
	{name: "a filter that rules out everything", only: mkimg.EROFS, path: "/etc/hostname",
		says:   "filter 0xffffffff hides security.selinux (bit 11); it should be 0xfffff7ff",
		damage: func(t *testing.T, b image) { b.SetFilter(t, "/etc/hostname", 0xFFFFFFFF) }},
	{name: "a filter that is not inverted", only: mkimg.EROFS, path: "/etc/hostname", says: "filter 0x00000800 hides",
		damage: func(t *testing.T, b image) { b.SetFilter(t, "/etc/hostname", 1<<11) }},
	{name: "the proposal's filter", only: mkimg.EROFS, path: "/etc/hostname", says: "hides security.selinux",
		damage: func(t *testing.T, b image) {
			key := bloom.ProposalKeyOf(uint8(xattr.Security), "selinux", bloom.ProposalHashes)
			b.SetFilter(t, "/etc/hostname", bloom.Empty.With(key))
		}},
	{name: "a filter that lacks one of several names", only: mkimg.EROFS, path: "/usr/bin/ping", says: "hides security.capability",
		damage: func(t *testing.T, b image) { b.SetFilter(t, "/usr/bin/ping", b.Node(t, "/usr/bin/ping").Filter|1<<29) }},
	{name: "data that does not decode", says: "corrupt image",
		damage: func(t *testing.T, b image) {
			block := lastExtent(t, b, "/usr/bin/ping").Block
			copy(b[block.Offset:], bytes.Repeat([]byte{0xFF}, int(block.Stored)))
		}},
	{name: "a block too short for a file", only: mkimg.SquashFS, path: "/etc/hostname", says: "and a file needs 131007",
		damage: func(t *testing.T, b image) { le.PutUint32(b.Inode(t, "/etc/hostname")[48:], 131_000) }},
	{name: "data outside the image", only: mkimg.SquashFS, path: "/large", says: "corrupt image",
		damage: func(t *testing.T, b image) { le.PutUint32(b.Inode(t, "/large")[16:], 1<<30) }},
}

func TestFaults(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		for _, fault := range faults {
			if fault.only != "" && fault.only != format {
				continue
			}
			t.Run(fault.name, func(t *testing.T) {
				b := sample(t, format, fault.more...)
				b.DropChecksum()
				fault.damage(t, b)
				r := check(t, b.Open(t, lookup.Options{}), verify.Options{Workers: 2})
				if !slices.ContainsFunc(r.Problems, func(f verify.Finding) bool {
					return (f.Path == fault.path || fault.path == "" && f.Path != "") && strings.Contains(f.Message, fault.says)
				}) {
					t.Errorf("want %q at %q, got %q", fault.says, fault.path, r.Problems)
				}
			})
		}
	})
}

func TestFilterThatRulesOutLessIsSound(t *testing.T) {
	b := sample(t, mkimg.EROFS)
	b.DropChecksum()
	b.SetFilter(t, "/etc/hostname", 0)
	b.SetFilter(t, "/", 0x00FFF000)
	if r := check(t, b.Open(t, lookup.Options{}), verify.Options{}); r.ProblemCount != 0 {
		t.Error(r.Problems)
	}
}

// oddBackend gives what the formats allow and no builder writes.
type oddBackend struct {
	lookup.Backend
	lookup.Checker
}

func (oddBackend) Readlink(*lookup.Inode) (string, error) { return strings.Repeat("t", 4096), nil }

func (oddBackend) Xattrs(*lookup.Inode) ([]xattr.Attr, error) {
	return []xattr.Attr{{Name: "btrfs.compression"}, {Name: xattr.Capability, Value: "?"}, {Name: xattr.AccessACL, Value: "?"}}, nil
}

var longName = strings.Repeat("z", 256)

func (b oddBackend) ReadDir(dir *lookup.Inode, yield func(lookup.RawEntry) bool) error {
	return b.Backend.ReadDir(dir, func(e lookup.RawEntry) bool {
		if string(e.Name) == "zz" {
			e.Name = []byte(longName)
		}
		return yield(e)
	})
}

func (b oddBackend) Lookup(dir *lookup.Inode, name string) (lookup.ID, bool, error) {
	return b.Backend.Lookup(dir, strings.Replace(name, longName, "zz", 1))
}

func TestWarnings(t *testing.T) {
	plain := sample(t, mkimg.SquashFS).Open(t, lookup.Options{})
	img, err := lookup.NewImage(plain.Storage(), oddBackend{plain.Backend(), plain.Backend().(lookup.Checker)}, nil)
	testimage.Must(t, err)
	r := check(t, img, verify.Options{})
	want := []string{`"btrfs.compression"`, xattr.Capability, xattr.AccessACL, "a target of 1 to 4095", "more than 255 bytes"}
	if r.ProblemCount != 0 || len(r.Warnings) != len(want) || r.Warnings[0].Count != 2 {
		t.Fatalf("%+v", r)
	}
	for i, part := range want {
		if !strings.Contains(r.Warnings[i].Message, part) {
			t.Errorf("%q lacks %q", r.Warnings[i].Message, part)
		}
	}
}

func TestOnlyTheFirstProblemsAreListed(t *testing.T) {
	crowd := testimage.Crowd("/crowd", verify.MaxFindings+20)
	b := sample(t, mkimg.EROFS, crowd...)
	b.DropChecksum()
	for _, e := range crowd {
		b.SetFilter(t, e.Path, 0xFFFFFFFF)
	}
	if r := check(t, b.Open(t, lookup.Options{}), verify.Options{}); int(r.ProblemCount) != len(crowd) || len(r.Problems) != verify.MaxFindings {
		t.Errorf("%d problems, %d listed", r.ProblemCount, len(r.Problems))
	}
}

func TestExpansionIsBounded(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		copies := testimage.Crowd("/copies", 100)
		for i := range copies {
			copies[i].Data = bytes.Repeat([]byte("a"), 200_000)
		}
		img := sample(t, format, copies...).Open(t, lookup.Options{})
		r := check(t, img, verify.Options{MaxBytes: 5 << 20})
		if r.ProblemCount != 1 || !strings.Contains(r.Problems[0].Message, "more than 5242880 bytes") || r.Entries > 50 {
			t.Errorf("%+v", r)
		}
	})
}

func TestCancel(t *testing.T) {
	img := sample(t, mkimg.EROFS).Open(t, lookup.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := verify.Image(ctx, img, verify.Options{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
