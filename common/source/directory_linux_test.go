package source_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestDirectoryWithAnyNumberOfJobs(t *testing.T) {
	root, want := imagetest.Generate(7, imagetest.Shape{BlockSize: 8192, Crowd: 1500}).Dir(t)
	serial := load(t, LoadOptions{Jobs: 1}, Directory(root))
	imagetest.Equal(t, want, serial.snapshot(), imagetest.Options{})
	for _, jobs := range []int{2, 32} {
		got := load(t, LoadOptions{Jobs: jobs}, Directory(root+"/"))
		imagetest.Equal(t, want, got.snapshot(), imagetest.Options{})
		equal(t, got.stored() == serial.stored(), true)
	}
}

func TestOrderOfCreationAndFileSystemDoNotMatter(t *testing.T) {
	names := []string{"a", "b", "c", "d", "e", "f", "g"}
	roots := []string{t.TempDir(), imagetest.Tmpfs(t, "")}
	for _, root := range roots {
		for _, name := range names {
			writeAt(t, root+"/"+name, 0, "data of "+name)
			for _, attr := range names {
				must(t, unix.Setxattr(root+"/"+name, "trusted."+attr, []byte(name), 0))
			}
		}
		for _, name := range append(names, ".") {
			must(t, errors.Join(os.Chmod(root+"/"+name, 0o755), os.Chtimes(root+"/"+name, time.Time{}, time.Unix(1, 0))))
		}
		slices.Reverse(names)
	}
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		equal(t, bytes.Equal(imageBytes(t, options, Directory(roots[0])), imageBytes(t, options, Directory(roots[1]))), true)
	})
}

func TestXattrsOfTheHost(t *testing.T) {
	root, large := imagetest.Tmpfs(t, ""), strings.Repeat("v", 60000)
	writeAt(t, root+"/file", 0, "x")
	writeAt(t, root+"/many", 0, "x")
	must(t, errors.Join(
		unix.Setxattr(root+"/file", "trusted.large", []byte(large), 0), os.Symlink("file", root+"/link"), os.Symlink("nothing", root+"/dangling"),
		os.Symlink("file", root+"/own"), unix.Lsetxattr(root+"/own", "trusted.own", []byte(large[:2000]), 0),
	))
	for i := range 300 {
		must(t, unix.Setxattr(root+"/many", fmt.Sprint("trusted.", i), nil, 0))
	}
	must(t, os.Symlink(root, root+"/root"))
	got := load(t, LoadOptions{}, Directory(root+"/root")).snapshot()
	equal(t, got["/file"].Xattrs["trusted.large"] == large, true)
	equal(t, fmt.Sprint(len(got["/link"].Xattrs), len(got["/dangling"].Xattrs), len(got["/own"].Xattrs), len(got["/many"].Xattrs)), "0 0 1 300")
	checkThroughKernel(t, imagetest.Take(t, root), func() Source { return Directory(root) })
}

func TestFileSystemWithoutXattrsOrHoles(t *testing.T) {
	imagetest.RequireKernel(t)
	root := t.TempDir()
	must(t, unix.Mount("ramfs", root, "ramfs", 0, ""))
	defer func() { must(t, unix.Unmount(root, unix.MNT_DETACH)) }()
	writeAt(t, root+"/f", 3<<20, "END")
	checkThroughKernel(t, imagetest.Take(t, root), func() Source { return Directory(root) })
}

func TestPathsBeyondPathMax(t *testing.T) {
	top := t.TempDir()
	name, depth := strings.Repeat("d", 255), 40
	fd, err := unix.Open(top, unix.O_DIRECTORY, 0)
	for i := 0; i < depth && err == nil; i++ {
		parent := fd
		must(t, unix.Mkdirat(parent, name, 0o755))
		fd, err = unix.Openat(parent, name, unix.O_DIRECTORY, 0)
		must(t, unix.Close(parent))
	}
	must(t, err)
	defer unix.Close(fd)
	bottom, value := fmt.Sprint("/proc/self/fd/", fd), strings.Repeat("v", 2000)
	writeAt(t, bottom+"/f", 0, "deep")
	must(t, os.Symlink("f", bottom+"/s"))
	if errors.Is(unix.Setxattr(bottom+"/f", "user.a", []byte(value), 0), unix.ENOTSUP) {
		imagetest.Missing(t, "user xattrs in the temporary directory")
	}
	got, path := load(t, LoadOptions{}, Directory(top)).snapshot(), strings.Repeat("/"+name, depth)
	equal(t, got[path+"/f"].Digest, imagetest.Digest([]byte("deep")))
	equal(t, got[path+"/f"].Xattrs["user.a"], value)
	equal(t, got[path+"/s"].Target, "f")
}

// meddlingStore changes the host between the walk and the reading.
type meddlingStore struct {
	memoryStore
	meddle func() error
}

func (s *meddlingStore) AddContent(size int64, c tree.Content) (tree.DataID, error) {
	if err := s.meddle(); err != nil {
		panic(err)
	}
	return s.memoryStore.AddContent(size, c)
}

func TestFileThatChanges(t *testing.T) {
	replaced := func(create func(string) error) func(string) error {
		return func(path string) error {
			return errors.Join(create(path+"2"), os.Remove(path), os.Rename(path+"2", path))
		}
	}
	for name, change := range map[string]func(path string) error{
		"grows":               func(path string) error { return os.Truncate(path, 100) },
		"shrinks":             func(path string) error { return os.Truncate(path, 1) },
		"is rewritten":        func(path string) error { return os.WriteFile(path, []byte("same"), 0) },
		"is replaced":         replaced(func(path string) error { return os.WriteFile(path, []byte("same"), 0o644) }),
		"becomes a directory": replaced(func(path string) error { return os.Mkdir(path, 0o755) }),
		"becomes a FIFO":      replaced(func(path string) error { return unix.Mkfifo(path, 0o644) }),
		"becomes a symlink":   replaced(func(path string) error { return os.Symlink("x", path) }),
		"goes":                os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			writeAt(t, root+"/f", 0, "data")
			must(t, os.Chtimes(root+"/f", time.Time{}, time.Unix(1, 0)))
			s := Directory(root)
			defer s.Close()
			err := Load(t.Context(), tree.New(), &meddlingStore{meddle: func() error { return change(root + "/f") }}, LoadOptions{}, s)
			if wantError(t, err, root+"/f:"); !errors.Is(err, fs.ErrNotExist) {
				wantError(t, err, "changed while it was read")
			}
		})
	}
}

func TestTypeChangesDuringTheWalk(t *testing.T) {
	for name, change := range map[string]func(root string) error{
		"file": func(root string) error { return errors.Join(os.Remove(root+"/file"), os.Mkdir(root+"/file", 0o755)) },
		"directory": func(root string) error {
			return errors.Join(os.Rename(root+"/directory", root+"/z"), os.Symlink("z", root+"/directory"))
		},
	} {
		root := t.TempDir()
		must(t, errors.Join(os.MkdirAll(root+"/directory/d", 0o755), os.WriteFile(root+"/file", nil, 0o644)))
		_, _, err := tryBuild(t, mkimg.Options{ExcludeFunc: func(path string) bool {
			if path == "/file" {
				must(t, change(root))
			}
			return false
		}}, Directory(root))
		wantError(t, err, root+"/"+name+":", "changed while it was read")
	}
}

func TestUnreadableSource(t *testing.T) {
	root := t.TempDir()
	must(t, errors.Join(os.Chmod(root, 0o755), os.Chmod(root+"/..", 0o755), os.Mkdir(root+"/dir", 0), os.WriteFile(root+"/file", []byte("x"), 0)))
	if os.Geteuid() == 0 {
		runtime.LockOSThread() // it ends with the test
		must(t, unix.Setfsuid(65534))
		defer func() { must(t, unix.Setfsuid(0)) }()
	}
	excluding := func(names ...string) error {
		_, err := tryLoad(t, LoadOptions{Jobs: 1, Exclude: func(path string) bool { return slices.Contains(names, path) }}, Directory(root))
		return err
	}
	wantError(t, excluding("/dir"), root+"/file: permission denied")
	wantError(t, excluding("/file"), root+"/dir: permission denied")
	must(t, excluding("/file", "/dir"))
	_, err := tryLoad(t, LoadOptions{}, Directory(root+"/missing"))
	wantError(t, err, root+"/missing: no such file")
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	return len(entries)
}

// limitDescriptors lets the test open only so many more files, and returns how many are open.
func limitDescriptors(t *testing.T, more uint64) int {
	build(t, mkimg.Options{}, Entries()) // the runtime opens its own
	var limit unix.Rlimit
	before := openDescriptors(t)
	must(t, unix.Getrlimit(unix.RLIMIT_NOFILE, &limit))
	must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: uint64(before) + more, Max: limit.Max}))
	t.Cleanup(func() { must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &limit)) })
	return before
}

func TestFewDescriptors(t *testing.T) {
	root := t.TempDir()
	for i, path := 0, root; i < 100; i, path = i+1, path+"/d" {
		must(t, os.Mkdir(path+"/d", 0o755))
		for j := range 5 {
			writeAt(t, fmt.Sprint(path, "/", j), int64(j/4)<<20, "x")
		}
	}
	before := limitDescriptors(t, 32)
	_, result := build(t, mkimg.Options{Jobs: 4}, Directory(root))
	equal(t, result.Inodes, 601)
	equal(t, openDescriptors(t) <= before, true)
}

func TestImageInsideItsSourceIsLeftOut(t *testing.T) {
	root := t.TempDir()
	writeAt(t, root+"/f", 0, "x")
	for range 2 {
		s := Directory(root)
		_, err := mkimg.Build(t.Context(), root+"/image", mkimg.Options{}, s)
		must(t, errors.Join(err, s.Close()))
		equal(t, load(t, LoadOptions{}, openImage(t, root+"/image")).outline(), "f=x")
	}
}

func TestPathAt(t *testing.T) {
	root := t.TempDir()
	must(t, os.Mkdir(root+"/d", 0o700))
	writeAt(t, root+"/d/f", 0, "1")
	writeAt(t, root+"/d/skip", 0, "2")
	must(t, errors.Join(os.Link(root+"/d/f", root+"/hard"), os.Symlink("d", root+"/soft")))
	t.Chdir(root)
	got := load(t, LoadOptions{Exclude: func(path string) bool { return path == "/opt/app/skip" || path == "/gone" }},
		PathAt("d", "/opt/app"), PathAt("hard", "bin/tool"), PathAt(root+"/soft", "/link"), PathAt("/dev/null", "/null"),
		PathAt("d", "/gone"), PathAt("hard", "/gone"))
	equal(t, got.outline(), "bin/ bin/tool=1 link->d null opt/ opt/app/ opt/app/f=1")
	s := got.snapshot()
	equal(t, fmt.Sprint(perm(s["/opt/app"]), s["/bin/tool"].Nlink, s["/null"].Minor, isImplied(s["/opt"]), isImplied(s["/"])), fmt.Sprint(0o700, 2, 3, true, true))
}
