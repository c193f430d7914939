package sibling_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/fsckerofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/sqfs2tar"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/tar2sqfs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/unsquashfs"
	"github.com/mkimg/mkimg/test/imagetest"
)

var tools = map[string]func(context.Context, []string, dropin.Env) error{
	"unsquashfs": unsquashfs.Run, "fsck.erofs": fsckerofs.Run, "tar2sqfs": tar2sqfs.Run, "sqfs2tar": sqfs2tar.Run,
	"sqfstar": mksquashfs.RunSqfstar,
}

// TestMain acts as a tool when it is called by that name, so that both sides run as processes.
func TestMain(m *testing.M) {
	run, isTool := tools[os.Args[0]]
	if !isTool {
		imagetest.Main(m)
		return
	}
	warn := func(message string) { fmt.Fprintln(os.Stderr, message) }
	env := dropin.Env{Stdin: os.Stdin, Stdout: os.Stdout, Warn: warn, Epoch: os.Getenv("SOURCE_DATE_EPOCH")}
	err := run(context.Background(), os.Args[1:], env)
	if status, ok := errors.AsType[sibling.ExitStatus](err); ok {
		os.Exit(int(status))
	}
	if err != nil {
		warn(err.Error())
		os.Exit(1)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// call is one command line.
type call struct {
	line    string // split as a shell would
	stdin   []byte
	asUser  bool             // an ordinary one
	prepare func(dir string) // fills the working directory
}

// outcome is what a call did.
type outcome struct {
	dir            string // where it ran
	stdout, stderr string
	status         int
}

var shellWord = regexp.MustCompile(`'[^']*'|\S+`)

func (c call) run(t *testing.T, ours bool) outcome {
	t.Helper()
	args := shellWord.FindAllString(c.line, -1)
	for i := range args {
		args[i] = strings.Trim(args[i], "'")
	}
	command := &exec.Cmd{Path: "/proc/self/exe", Args: args, Dir: t.TempDir(), Stdin: bytes.NewReader(c.stdin)}
	if !ours {
		command.Path = imagetest.Tool(t, args[0])
	}
	command.Env = []string{"TZ=Asia/Tokyo", "SOURCE_DATE_EPOCH=1500"}
	if c.asUser {
		ids := []syscall.SysProcIDMap{{ContainerID: 1000, HostID: 0, Size: 1}}
		command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER, UidMappings: ids, GidMappings: ids}
	}
	if c.prepare != nil {
		c.prepare(command.Dir)
	}
	var stdout, stderr strings.Builder
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	return outcome{command.Dir, stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// compare runs the C tool and mkimg, which must exit alike. Unless they fail, check gets both outcomes.
func (c call) compare(t *testing.T, check func(t *testing.T, want, got outcome)) {
	t.Helper()
	t.Run(regexp.MustCompile(`/tmp\S*/`).ReplaceAllString(c.line, ""), func(t *testing.T) {
		want, got := c.run(t, false), c.run(t, true)
		if want.status != got.status {
			t.Fatalf("exit status %d, want %d\nours: %s\nits:  %s", got.status, want.status, got.stderr, want.stderr)
		}
		if got.status != 1 {
			check(t, want, got)
		}
	})
}

func sameOutput(t *testing.T, want, got outcome) {
	t.Helper()
	if got.stdout != want.stdout {
		t.Errorf("got\n%s\nwant\n%s", got.stdout, want.stdout)
	}
}

// sameFiles compares all that was made in the working directories.
func sameFiles(t *testing.T, want, got outcome) {
	t.Helper()
	take := func(dir string) imagetest.Snapshot {
		must(t, os.Chtimes(dir, time.Time{}, time.Unix(1, 0)))
		return imagetest.Take(t, dir)
	}
	imagetest.Equal(t, take(want.dir), take(got.dir), imagetest.Options{})
}

// combinations returns each flag alone, and then seeded pairs and triples. Flags that stand in one
// group, between bars, exclude each other.
func combinations(groups ...string) (lines []string) {
	for _, group := range groups {
		lines = append(lines, strings.Split(group, "|")...)
	}
	count := 12
	if os.Getenv("MKIMG_LONG") != "" {
		count = 300
	}
	random := rand.New(rand.NewPCG(1, uint64(len(groups))))
	for range count {
		var flags []string
		for _, i := range random.Perm(len(groups))[:2+random.IntN(2)] {
			choices := strings.Split(groups[i], "|")
			flags = append(flags, choices[random.IntN(len(choices))])
		}
		lines = append(lines, strings.Join(flags, " "))
	}
	return lines
}

// sample has every type of file, duplicates, a hole, links and odd owners.
func sample() *imagetest.Tree {
	tr := &imagetest.Tree{}
	add := func(path string, mode uint32, data string) *imagetest.File {
		n := len(tr.Files)
		tr.Files = append(tr.Files, imagetest.File{Path: path, Data: []byte(data), Entry: imagetest.Entry{
			Mode: mode, UID: []uint32{0, 54321}[n%2], GID: uint32(n%3) * 1_000_000_000, Sec: int64(100 + 61*n),
		}})
		return &tr.Files[n]
	}
	for _, dir := range strings.Fields("/ /dev /etc /usr /usr/bin") {
		add(dir, imagetest.Directory|0o755, "")
	}
	add("/etc/empty", imagetest.Directory|0o1776, "")
	add("/.hidden", imagetest.Regular|0o666, "")
	add("/etc/a b", imagetest.Regular|0o600, "hello\n")
	add("/etc/motd", imagetest.Regular|0o664, "hello\n").Xattrs = map[string]string{"user.a": "1", "user.b": "2", "trusted.c": "3"}
	add("/usr/bin/ping", imagetest.Regular|0o4755, strings.Repeat("a line of a program, 0123456789\n", 5000))
	add("/usr/bin/ping6", 0, "").LinkTo = "/usr/bin/ping"
	add("/usr/holes", imagetest.Regular|0o644, strings.Repeat("\x00", 300<<10)+"END")
	add("/bin", imagetest.Symlink|0o777, "").Target = "usr/bin"
	add("/usr/motd", imagetest.Symlink|0o777, "").Target = "../etc/motd"
	add("/usr/sbin", imagetest.Symlink|0o777, "").Target = "/usr/bin"
	add("/dev/initctl", imagetest.FIFO|0o600, "")
	null := add("/dev/null", imagetest.CharDevice|0o666, "")
	null.Major, null.Minor = 1, 3
	return tr
}

// squashfsOf returns the C tool's image of the sample.
func squashfsOf(t *testing.T, flags string) string {
	t.Helper()
	dir, _ := sample().Dir(t)
	image := t.TempDir() + "/image"
	imagetest.Run(t, "mksquashfs", append([]string{dir, image, "-quiet"}, strings.Fields(flags)...)...)
	return image
}

// existing makes a file or, with a final slash, a directory in the working directory.
func existing(t *testing.T, path string) func(string) {
	return func(dir string) {
		parent, name := filepath.Split(dir + "/" + path)
		must(t, os.MkdirAll(parent, 0o755))
		if name != "" {
			must(t, os.WriteFile(parent+name, []byte("old"), 0o644))
		}
	}
}
