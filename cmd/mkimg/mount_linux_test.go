package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
)

const nobody = 65534

// A fuseUser is the user nobody, in a folder with the program and an empty "mnt".
type fuseUser struct {
	t        *testing.T
	dir, mnt string
}

// newFUSEUser also covers /dev/fuse, in the tests' own mount namespace, with a node of the usual
// mode: on some hosts only root may open it.
func newFUSEUser(t *testing.T) fuseUser {
	imagetest.Tool(t, "fusermount3")
	var device unix.Stat_t
	if unix.Stat("/dev/fuse", &device) != nil {
		imagetest.Missing(t, "/dev/fuse")
	}
	dir := imagetest.Tmpfs(t, "mode=755")
	u := fuseUser{t, dir, dir + "/mnt"}
	program, err := exec.LookPath("mkimg")
	testimage.Must(t, errors.Join(err, os.Chmod(filepath.Dir(dir), 0o755), os.Mkdir(u.mnt, 0o755), os.Chown(u.mnt, nobody, nobody),
		unix.Mknod(dir+"/fuse", unix.S_IFCHR, int(device.Rdev)), os.Chmod(dir+"/fuse", 0o666)))
	imagetest.Run(t, "cp", program, dir)
	u.cover("/dev/fuse", dir+"/fuse")
	t.Cleanup(func() { _ = unix.Unmount(u.mnt, unix.MNT_DETACH) }) // unless the test has
	return u
}

func (u fuseUser) cover(path, with string) {
	testimage.Must(u.t, unix.Mount(with, path, "", unix.MS_BIND, ""))
	u.t.Cleanup(func() { testimage.Must(u.t, unix.Unmount(path, unix.MNT_DETACH)) })
}

// command runs mkimg under the name that comes first.
func (u fuseUser) command(args ...string) *exec.Cmd {
	return &exec.Cmd{Path: u.dir + "/mkimg", Args: args, Dir: u.dir,
		SysProcAttr: &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}}
}

func (u fuseUser) run(wantStatus int, args ...string) string {
	u.t.Helper()
	command := u.command(args...)
	output, err := command.CombinedOutput()
	if command.ProcessState.ExitCode() != wantStatus {
		u.t.Fatalf("%q: %v, want status %d\n%s", args, err, wantStatus, output)
	}
	return string(output)
}

// foreground returns once the image is mounted.
func (u fuseUser) foreground(args ...string) *exec.Cmd {
	server := u.command(slices.Concat([]string{"mkimg", "mount", "-f"}, args, []string{"mnt"})...)
	server.Stderr = new(bytes.Buffer)
	testimage.Must(u.t, server.Start())
	u.t.Cleanup(func() { _ = server.Process.Kill() }) // unless it has ended
	u.await(true)
	return server
}

func (u fuseUser) await(mounted bool) {
	u.t.Helper()
	for range 3000 {
		table, err := os.ReadFile("/proc/self/mounts")
		testimage.Must(u.t, err)
		if bytes.Contains(table, []byte(u.mnt+" fuse.")) == mounted {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	u.t.Fatalf("mounted never became %v", mounted)
}

// do runs work on a thread that is nobody's, and that ends with it.
func (u fuseUser) do(work func()) {
	var done sync.WaitGroup
	var thread int
	done.Go(func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() { // the main thread never ends, so it waits for another
			defer runtime.UnlockOSThread()
			u.do(work)
			return
		}
		thread = unix.Gettid()
		for _, call := range []uintptr{unix.SYS_SETRESGID, unix.SYS_SETRESUID} {
			if _, _, errno := unix.RawSyscall(call, nobody, nobody, nobody); errno != 0 {
				u.t.Error(errno)
				return
			}
		}
		work()
	})
	done.Wait()
	// While the thread is there, a change of user for all threads would fail.
	for thread != 0 && unix.Tgkill(unix.Getpid(), thread, 0) == nil {
		time.Sleep(time.Millisecond)
	}
}

func (u fuseUser) save(image testimage.Image) {
	testimage.Must(u.t, os.WriteFile(u.dir+"/image", image, 0o644))
}

// inodeFacts returns what a Snapshot leaves out.
func inodeFacts(t *testing.T, dir string) map[string]string {
	facts := map[string]string{}
	root, err := os.OpenRoot(dir)
	testimage.Must(t, err)
	defer root.Close()
	var visit func(name string)
	visit = func(name string) {
		info, err := root.Lstat(name)
		testimage.Must(t, err)
		stat := info.Sys().(*syscall.Stat_t)
		facts[name] = fmt.Sprint("inode ", stat.Ino, " size ", stat.Size, " blocks ", stat.Blocks)
		if !info.IsDir() && (!info.Mode().IsRegular() || info.Size() < 64<<10) {
			return
		}
		file, err := root.Open(name)
		testimage.Must(t, err)
		defer file.Close()
		names, _ := file.Readdirnames(0)
		for _, child := range names {
			visit(filepath.Join(name, child))
		}
		for at, whence := int64(0), unix.SEEK_DATA; err == nil && !info.IsDir(); whence ^= unix.SEEK_DATA ^ unix.SEEK_HOLE {
			at, err = file.Seek(at, whence)
			facts[name+" holes"] += fmt.Sprint(" ", at)
			if errors.Is(err, unix.EIO) {
				facts[name+" holes"] = "unknown"
			}
		}
	}
	visit(".")
	return facts
}

func TestFUSEShowsWhatTheKernelShows(t *testing.T) {
	u := newFUSEUser(t)
	tree := imagetest.Generate(11, imagetest.Shape{Crowd: 500})
	archive, _ := tree.Tar(t)
	for _, flags := range []string{"", "-z none", "--kernel 6.15 -z zstd:1 -b 4k --no-fragments", "--format squashfs -z lz4", "--format squashfs -z gzip:1 -b 1m"} {
		t.Run(flags, func(t *testing.T) {
			u := fuseUser{t, u.dir, u.mnt}
			inProcess(t, 0, append([]string{"build", "-o", u.dir + "/image", archive}, strings.Fields(flags)...)...)
			byKernel := imagetest.Mount(t, u.dir+"/image")
			want, wantFacts := imagetest.Take(t, byKernel), inodeFacts(t, byKernel)
			for _, e := range want {
				maps.DeleteFunc(e.Xattrs, func(name, _ string) bool { return strings.HasPrefix(name, "trusted.") })
			}
			u.run(0, "mkimg", "mount", "image", "mnt")
			u.do(func() {
				tree.WithoutSockets().CheckRanges(t, u.mnt, 11)
				imagetest.Check(t, u.mnt, want, imagetest.Options{})
				imagetest.CheckAllocation(t, u.mnt, want)
				for name, got := range inodeFacts(t, u.mnt) {
					// Some drivers tell of no holes, and SquashFS's fails on some files: see imagetest.CheckAllocation.
					file, isHoles := strings.CutSuffix(name, " holes")
					noHoles := fmt.Sprint(" 0 ", want["/"+file].Size, " 0")
					untold := isHoles && (wantFacts[name] == "unknown" || wantFacts[name] == noHoles)
					if got != wantFacts[name] && !untold {
						t.Errorf("%q: %s, want %s", name, got, wantFacts[name])
					}
				}
			})
			testimage.Must(t, unix.Unmount(u.mnt, 0))
		})
	}
}

func TestFUSELivesOnAfterDamageAndEndsOnASignal(t *testing.T) {
	u := newFUSEUser(t)
	text := testimage.Text(1, 2<<20)
	image := testimage.Build(t, mkimg.Options{Format: mkimg.SquashFS, Compression: "gzip:1"},
		source.Entry{Path: "/damaged", Mode: 0o600, Data: text}, source.Entry{Path: "/sound", Mode: 0o600, Data: text[1:]})
	data, err := image.Node(t, "/damaged").Data()
	testimage.Must(t, err)
	const damagedAt = 1 << 20
	for e, err := range data.Extents(damagedAt) {
		testimage.Must(t, err)
		clear(image[e.Block.Offset:][:e.Block.Stored])
		break
	}
	u.save(image)
	server := u.foreground("image")
	u.do(func() {
		got, err := os.ReadFile(u.mnt + "/damaged")
		if !errors.Is(err, unix.EIO) || !bytes.Equal(got, text[:damagedAt]) {
			t.Errorf("read %d bytes of the damaged file, and then %v", len(got), err)
		}
		if got, err := os.ReadFile(u.mnt + "/sound"); !bytes.Equal(got, text[1:]) {
			t.Errorf("the sound file differs: %v", err)
		}
		busy, err := os.Open(u.mnt + "/sound")
		testimage.Must(t, err)
		t.Cleanup(func() { _ = busy.Close() }) // its server has gone
	})
	testimage.Must(t, cmp.Or(server.Process.Signal(unix.SIGTERM), server.Wait()))
	u.await(false)
	wantText(t, fmt.Sprint(server.Stderr), "read of inode", lookup.ErrCorrupt.Error())
}

func TestFUSEKeepsToItsCacheWithManyReaders(t *testing.T) {
	u := newFUSEUser(t)
	const files, size = 32, 4 << 20
	text := testimage.Text(2, size+files)
	var entries []source.Entry
	for i := range files {
		entries = append(entries, source.Entry{Path: fmt.Sprint("/", i), Mode: 0o644, Data: text[i:][:size]})
	}
	u.save(testimage.Build(t, mkimg.Options{NoDedupe: true}, entries...))
	server := u.foreground("-j2", "--cache-size", "4m", "image")
	var readers sync.WaitGroup
	for _, e := range entries {
		readers.Go(func() {
			u.do(func() {
				if got, err := os.ReadFile(u.mnt + e.Path); !bytes.Equal(got, e.Data) {
					t.Errorf("%s differs: %v", e.Path, err)
				}
			})
		})
	}
	readers.Wait()
	status, err := os.ReadFile(fmt.Sprint("/proc/", server.Process.Pid, "/status"))
	testimage.Must(t, err)
	const most = 32 << 10 // the cache, what is decoded ahead, and the Go runtime
	if held, _ := strconv.Atoi(string(regexp.MustCompile(`RssAnon:\s*(\d+)`).FindSubmatch(status)[1])); held > most && !hasRaceDetector() {
		t.Errorf("after 128 MiB the server holds %d KiB", held)
	}
}

func hasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestFUSEUnderOtherNames(t *testing.T) {
	u := newFUSEUser(t)
	u.save(append(make([]byte, 4096), testimage.Build(t, mkimg.Options{}, testimage.Sample()...)...))
	testimage.Must(t, errors.Join(unix.Mkfifo(u.dir+"/pipe", 0), os.Chmod(u.dir+"/pipe", 0o666)))
	for _, line := range []string{
		"squashfuse_ll -o uid=7,gid=8,offset=4096,subdir=/etc,notify_pipe=pipe image mnt",
		"erofsfuse image mnt --offset=4096 -s -ouid=7 -o gid=8,subdir=etc,rw,noexec,notify_pipe=pipe",
	} {
		u.run(0, strings.Fields(line)...)
		if said, err := os.ReadFile(u.dir + "/pipe"); string(said) != "s" {
			t.Errorf("the pipe got %q, %v", said, err)
		}
		u.do(func() {
			if e := imagetest.Take(t, u.mnt)["/hostname"]; e.UID != 7 || e.GID != 8 || e.Size == 0 {
				t.Errorf("%s: %+v", line, e)
			}
			if _, err := os.Stat(u.mnt + "/absent"); !errors.Is(err, fs.ErrNotExist) || unix.Access(u.mnt+"/hostname", unix.X_OK) == nil {
				t.Errorf("%s: an absent name gives %v, or a text can be run", line, err)
			}
		})
		testimage.Must(t, unix.Unmount(u.mnt, 0))
	}
	wantText(t, u.run(1, "squashfuse"), "-o uid=")
	wantText(t, u.run(1, "squashfuse", "-o", "auto_unmount", "image", "mnt"), "auto_unmount: the option is not supported")
	wantText(t, u.run(1, "erofsfuse", "--device=blob", "image", "mnt"), "append the devices")
	wantText(t, u.run(1, "squashfuse", "image", "mnt"), "not an EROFS or SquashFS image")
}

func TestFUSEForOthersChecksPermissions(t *testing.T) {
	u := newFUSEUser(t)
	u.save(testimage.Build(t, mkimg.Options{}, source.Entry{Path: "/secret", Mode: 0o600}, source.Entry{Path: "/public", Mode: 0o644}))
	imagetest.Run(t, "mkimg", "mount", "--allow-other", u.dir+"/image", u.mnt)
	u.do(func() {
		_, secret := os.ReadFile(u.mnt + "/secret")
		if _, public := os.ReadFile(u.mnt + "/public"); public != nil || !errors.Is(secret, fs.ErrPermission) {
			t.Errorf("reading gave %v and %v", public, secret)
		}
	})
}

func TestFUSESaysWhatToInstall(t *testing.T) {
	u := newFUSEUser(t)
	u.save(testimage.Build(t, mkimg.Options{}, testimage.Sample()...))
	for _, name := range []string{"fusermount3", "fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			u.cover(path, u.dir+"/image")
		}
	}
	wantText(t, u.run(1, "mkimg", "mount", "image", "mnt"), "fusermount3; install the package fuse3")
	u.cover("/dev", u.mnt)
	command := u.command("mkimg", "mount", "-f", "image", "mnt")
	command.Stdin = strings.NewReader("") // there is no /dev/null either
	output, _ := command.CombinedOutput()
	wantText(t, string(output), "/dev/fuse: no such file", "modprobe fuse")
}

func TestFUSEFindsObjectsFromTheBackground(t *testing.T) {
	u := newFUSEUser(t)
	text := testimage.Text(3, 5000)
	u.save(testimage.Build(t, mkimg.Options{}, source.Entry{Path: "/file", Mode: 0o644, Data: text}))
	inProcess(t, 0, "build", "--objects", u.dir+"/store", "-o", u.dir+"/composefs", u.dir+"/image")
	u.run(0, "mkimg", "mount", "--objects", "store", "composefs", "mnt")
	u.do(func() {
		if got, err := os.ReadFile(u.mnt + "/file"); !bytes.Equal(got, text) {
			t.Errorf("the file differs: %v", err)
		}
	})
}
