package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

// outputFolder enters a folder that everybody can read, with a small source in src, and returns
// the image that it gives.
func outputFolder(t *testing.T) []byte {
	t.Chdir(t.TempDir())
	mustSucceed(t, os.Chmod(".", 0o755))
	mustSucceed(t, os.MkdirAll("src", 0o755))
	mustSucceed(t, os.WriteFile("src/f", []byte(strings.Repeat("hello\n", 5000)), 0o644))
	return imagetest.Run(t, "mkimg", "build", "-z", "none", "-o", "-", "src")
}

// buildAs runs a build of src as a user, and returns what it said.
func buildAs(t *testing.T, user uint32, image string) (string, error) {
	program, err := os.Open(imagetest.Tool(t, "mkimg")) // it lies in a private folder
	mustSucceed(t, err)
	defer program.Close()
	build := exec.Command("/proc/self/fd/3")
	build.Args, build.ExtraFiles = []string{"mkimg", "build", "-q", "-z", "none", "-o", image, "src"}, []*os.File{program}
	build.Env = append(os.Environ(), "TMPDIR=/tmp")
	build.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user}}
	said, err := build.CombinedOutput()
	return string(said), err
}

func TestAReplacedImageKeepsWhoMayReadIt(t *testing.T) {
	imagetest.RequireRoot(t)
	want := outputFolder(t)
	for _, c := range []struct {
		name, setup string
		user        uint32
		says        string
	}{
		{"owner and ACL", "chown 1234:2345 $0; chmod 600 $0; setfacl -m u:77:r $0", 0, ""},
		{"no ACL under a default one", "chmod 640 $0; setfacl -d -m u:77:rw $(dirname $0)", 0, ""},
		{"a folder that cannot be written", "chown 1234 $0", 1234, "copied into"},
		{"another user's file", "chmod 666 $0; chmod 777 $(dirname $0)", 1234, "copied into"},
		{"a sticky folder", "chmod 666 $0; chmod 1777 $(dirname $0)", 1234, "copied into"},
	} {
		image := strings.ReplaceAll(c.name, " ", "-") + "/image"
		mustSucceed(t, os.Mkdir(filepath.Dir(image), 0o755))
		mustSucceed(t, os.WriteFile(image, bytes.Repeat([]byte("longer"), 20000), 0o644))
		imagetest.Tool(t, "setfacl")
		imagetest.Run(t, "sh", "-ec", c.setup, image)
		before := imagetest.Run(t, "getfacl", "-n", image)
		said, err := buildAs(t, c.user, image)
		if got, _ := os.ReadFile(image); err != nil || !bytes.Equal(got, want) || !strings.Contains(said, c.says) || c.says == "" && said != "" {
			t.Errorf("%s: %v, %d bytes, %q", c.name, err, len(got), said)
		}
		if after := imagetest.Run(t, "getfacl", "-n", image); !bytes.Equal(before, after) {
			t.Errorf("%s:\n%s became\n%s", c.name, before, after)
		}
	}
}

func TestABindMountedImageIsCopiedIn(t *testing.T) {
	imagetest.RequireKernel(t)
	want := outputFolder(t)
	for room, want := range map[string][]byte{"size=1m": want, "size=8k": []byte("earlier")} {
		host := filepath.Join(imagetest.Tmpfs(t, room), "host")
		mustSucceed(t, os.WriteFile(host, []byte("earlier"), 0o644))
		mustSucceed(t, os.WriteFile("image", nil, 0o644))
		mustSucceed(t, syscall.Mount(host, "image", "", syscall.MS_BIND, ""))
		said, _ := buildAs(t, 0, "image")
		mustSucceed(t, syscall.Unmount("image", 0))
		says := map[string]string{"size=1m": "copied into", "size=8k": "no space"}[room]
		if got, _ := os.ReadFile(host); !bytes.Equal(got, want) || !strings.Contains(said, says) {
			t.Errorf("%s: %d bytes, %q", room, len(got), said)
		}
		if entries, _ := os.ReadDir("."); len(entries) != 2 {
			t.Errorf("%s: the folder holds %v", room, entries)
		}
	}
}

// A socket cannot be opened through /dev/stdout.
func TestStandardOutputMayBeASocket(t *testing.T) {
	want := outputFolder(t)
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	mustSucceed(t, err)
	ours, theirs := os.NewFile(uintptr(pair[0]), "ours"), os.NewFile(uintptr(pair[1]), "theirs")
	defer ours.Close()
	build := exec.Command("mkimg", "build", "-z", "none", "-o", "-", "src")
	build.Stdout = theirs
	mustSucceed(t, build.Start())
	mustSucceed(t, theirs.Close())
	got, _ := io.ReadAll(ours)
	if err := build.Wait(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v, %d bytes", err, len(got))
	}
}
