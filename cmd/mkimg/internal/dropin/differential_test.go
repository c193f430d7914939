package dropin_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/test/imagetest"
)

// tool is a C tool and our stand-in for it.
type tool struct {
	name string
	run  func(context.Context, []string, dropin.Env) error
	// Command lines are drawn from these: one form, and two or three choices. In both, IMG is the
	// image, DIR the tree, LISTS the folder of lists, and "<NAME" puts one of those on standard input.
	// "A ; B" runs A and then B on the same image.
	forms, choices []string
	// disputed matches the lines for which the manual lists a difference.
	disputed *regexp.Regexp
	// header returns what the superblock records of the flags.
	header func(image []byte, line string) string
	check  []string // a program that accepts only valid images
}

func TestMkfsEROFSAgainstTheCTool(t *testing.T)  { differential(t, &mkfsEROFSTool) }
func TestMksquashfsAgainstTheCTool(t *testing.T) { differential(t, &mksquashfsTool) }

// differential runs each form alone, and seeded pairs and triples of flags. MKIMG_LONG=1 adds each
// flag alone, and many more draws.
func differential(t *testing.T, tool *tool) {
	lines, draws := append([]string{}, tool.forms...), 12
	if os.Getenv("MKIMG_LONG") == "1" {
		draws = 600
		for _, choice := range tool.choices {
			lines = append(lines, tool.forms[0]+" "+choice)
		}
	}
	plain := len(lines) // the C tool must take each of these
	for seed := range uint64(draws) {
		lines = append(lines, tool.draw(rand.New(rand.NewPCG(seed, 0))))
	}
	w, compared := newWorkshop(t), 0
	for i, line := range lines {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			w.compare(t, tool, line, i >= plain)
			compared++
		})
	}
	t.Logf("%d of %d command lines were compared", compared, len(lines))
}

func (tool *tool) draw(r *rand.Rand) string {
	for {
		line := tool.forms[0]
		if r.IntN(2) == 0 {
			line = tool.forms[r.IntN(len(tool.forms))]
		}
		last := ""
		for _, i := range r.Perm(len(tool.choices))[:2+r.IntN(2)] {
			if choice := tool.choices[i]; strings.Contains(" "+choice, " -e ") { // it takes all that follows
				last = " " + choice
			} else {
				line += " " + choice
			}
		}
		if line += last; !tool.disputed.MatchString(line) {
			return line
		}
	}
}

// A flag that the help names and no test gives could be taken and ignored.
func TestEveryFlagInTheHelpIsTried(t *testing.T) {
	printsOnly := regexp.MustCompile(`^--?(V|h|help|version|mem-default)$`)
	// Debian's tools lack these, or get them wrong, so other tests have them.
	notInDebians := regexp.MustCompile(`^(-X(preset|e|lc|lp|pb)|--(fs-config-file|product-out|oci|offset))$`)
	for _, tool := range []*tool{&mkfsEROFSTool, &mksquashfsTool} {
		var help strings.Builder
		if err := tool.run(t.Context(), []string{"-h"}, dropin.Env{Stdout: &help}); err != nil {
			t.Fatal(err)
		}
		tried := " " + strings.Join(append(tool.forms, tool.choices...), " ") + " "
		for _, match := range regexp.MustCompile(`\s(--[a-zA-Z-]+|-[a-zA-Z][\w-]*)`).FindAllStringSubmatch(help.String(), -1) {
			flag := match[1]
			pattern := " " + flag + "[ =]"
			if tool == &mkfsEROFSTool && flag[1] != '-' {
				pattern = " " + flag[:2]
			}
			if !printsOnly.MatchString(flag) && !notInDebians.MatchString(flag) && !regexp.MustCompile(pattern).MatchString(tried) {
				t.Errorf("%s: no command line has %s", tool.name, flag)
			}
		}
	}
}

// workshop holds the inputs of all command lines.
type workshop struct {
	dir, lists string
	started    time.Time
}

func newWorkshop(t *testing.T) *workshop {
	imagetest.RequireKernel(t)
	w := &workshop{lists: t.TempDir(), started: time.Now()}
	tr := awkward()
	w.dir, _ = tr.Dir(t)
	bare := &imagetest.Tree{} // a tar that describes no directory
	for i := range tr.Files {
		tr.Files[i].Sparse = false // the C tools misread sparse members
		if tr.Files[i].Type() != imagetest.Directory {
			bare.Files = append(bare.Files, tr.Files[i])
		}
	}
	archives := map[string][]byte{"tar": tr.TarBytes(t), "layer": sample(true).TarBytes(t), "bare": bare.TarBytes(t), "empty": nil}
	archives["near"] = nearCopies().TarBytes(t)
	archives["twice"] = append(bytes.Clone(archives["bare"]), make([]byte, 4096)...)
	for name, text := range lists {
		archives[name] = []byte(text)
	}
	for name, data := range archives {
		if err := os.WriteFile(filepath.Join(w.lists, name), data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(w.dir)
	return w
}

// awkward adds duplicates, holes, links and odd owners to the sample.
func awkward() *imagetest.Tree {
	tr, r := sample(false), rand.NewChaCha8([32]byte{})
	noise := func(size int) []byte {
		data := make([]byte, size)
		_, _ = r.Read(data) // it never fails
		return data
	}
	prose := func(size int) (text []byte) {
		words := strings.Fields("the a of image file block inode kernel mount read write tail chunk hole link owner 0 1 2 \n")
		for _, b := range noise(size) {
			text = append(text, words[int(b)%len(words)]+" "...)
		}
		return text[:size]
	}
	add := func(path string, mode uint32, data []byte) *imagetest.File {
		n := uint32(len(tr.Files))
		tr.Files = append(tr.Files, imagetest.File{Path: path, Data: data, Entry: imagetest.Entry{
			Mode: mode, UID: []uint32{0, 1, 65535, 70000, 1 << 31}[n%5], GID: []uint32{2, 100000, 0}[n%3], Sec: int64(900 + 37*n), Nsec: int64(n % 2 * 5),
		}})
		return &tr.Files[n]
	}
	add("/usr/share", imagetest.Directory|0o2775, nil)
	add("/usr/share/empty", imagetest.Directory|0o1777, nil)
	text, dense, small := prose(140_000), noise(37_000), prose(20_000)
	for i, data := range [][]byte{
		text, dense, small, nil, text, dense, small, prose(4096),
	} {
		add(fmt.Sprintf("/usr/share/%d.dat", i), imagetest.Regular|[]uint32{0o644, 0o600, 0o755}[i%3], data)
	}
	add("/usr/share/holes", imagetest.Regular|0o444, bytes.Join([][]byte{prose(5000), noise(100), nil}, make([]byte, 300_000))).Sparse = true
	add("/var/text", 0, nil).LinkTo = "/usr/share/0.dat"
	add("/var/dangling", imagetest.Symlink|0o777, nil).Target = "../nowhere"
	add("/var/absolute", imagetest.Symlink|0o777, nil).Target = "/etc/hostname"
	add("/var/file1", imagetest.Regular|0o644, []byte("1"))
	add("/var/filed", imagetest.Regular|0o644, []byte("d"))
	return tr
}

// nearCopies returns files that have all but a block or a tail in common.
func nearCopies() *imagetest.Tree {
	data := make([]byte, 300<<10)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data) // it never fails
	tr := &imagetest.Tree{}
	for i, part := range [][]byte{data[4096:], data, data[:len(data)-100]} {
		tr.Files = append(tr.Files, imagetest.File{Path: fmt.Sprint("/", i), Data: part, Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644}})
	}
	return tr
}

// refusal matches our errors for what the manual says that we do not do.
var refusal = regexp.MustCompile(`a compressed image needs 4096|a tar index (has|holds)|-m needs|must equal -C|do not go with -tar|would drop the`)

// compare wants the same mounted tree from both tools, and our image at most 2% and two blocks larger.
// mayClash allows flags that one of the tools does not take together.
func (w *workshop) compare(t *testing.T, tool *tool, line string, mayClash bool) {
	t.Log(tool.name, line)
	program := imagetest.Tool(t, tool.name)
	theirs, err := w.build(t, line, func(args []string, stdin io.Reader, epoch string) error {
		command := exec.CommandContext(t.Context(), program, args...)
		command.Stdin, command.Env = stdin, []string{"HOME=" + t.TempDir(), "PATH=" + os.Getenv("PATH")}
		if epoch != "" {
			command.Env = append(command.Env, "SOURCE_DATE_EPOCH="+epoch)
		}
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %.200s", err, output)
		}
		return nil
	})
	if err == nil {
		err = tool.validate(t, theirs, line)
	}
	if err != nil && !mayClash {
		t.Fatal(err)
	} else if err != nil {
		t.Skipf("the C tool fails: %v", err)
	}
	ours, err := w.build(t, line, func(args []string, stdin io.Reader, epoch string) error {
		return tool.run(t.Context(), args, dropin.Env{Stdin: stdin, Stdout: io.Discard, Warn: func(string) {}, Epoch: epoch})
	})
	if err != nil && mayClash && refusal.MatchString(err.Error()) {
		t.Skipf("refused: %v", err)
	}
	if err := cmp.Or(err, tool.validate(t, ours, line)); err != nil {
		t.Fatal(err)
	}
	wanted, got := readFile(t, theirs), readFile(t, ours)
	at := offsetOf(line)
	if limit := len(wanted)*102/100 + 2*4096; len(got) > limit {
		t.Errorf("our image has %d bytes, and the C tool's %d", len(got), len(wanted))
	}
	if want, got := tool.header(wanted[at:], line), tool.header(got[at:], line); want != got {
		t.Errorf("our superblock has %s, and the C tool's %s", got, want)
	}
	imagetest.Equal(t, w.mounted(t, theirs, line), w.mounted(t, ours, line), imagetest.Options{})
}

func (tool *tool) validate(t *testing.T, image, line string) error {
	if strings.Contains(line, "--tar=i") {
		return nil // fsck.erofs wants the tar as a device of its own
	}
	args := append(strings.Fields(strings.ReplaceAll(tool.check[1], "OFFSET", fmt.Sprint(offsetOf(line)))), image)
	if output, err := exec.CommandContext(t.Context(), imagetest.Tool(t, tool.check[0]), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %.200s", tool.check[0], err, output)
	}
	return nil
}

func (w *workshop) build(t *testing.T, line string, run func(args []string, stdin io.Reader, epoch string) error) (string, error) {
	image := filepath.Join(t.TempDir(), "image")
	names := strings.NewReplacer("IMG", image, "DIR", w.dir, "LISTS", w.lists)
	for command := range strings.SplitSeq(line, " ; ") {
		var args []string
		var stdin []byte
		epoch := ""
		for _, word := range split(command) {
			if name, ok := strings.CutPrefix(word, "<"); ok {
				stdin = readFile(t, filepath.Join(w.lists, name))
			} else if value, ok := strings.CutPrefix(word, "EPOCH="); ok {
				epoch = value
			} else {
				args = append(args, names.Replace(word))
			}
		}
		if err := run(args, bytes.NewReader(stdin), epoch); err != nil {
			return image, err
		}
	}
	return image, nil
}

func offsetOf(line string) (offset int) {
	if match := regexp.MustCompile(` -offset (\d+)`).FindStringSubmatch(line); match != nil {
		_, _ = fmt.Sscan(match[1], &offset) // it is all digits
	}
	return offset
}

// mounted returns what the kernel finds in an image. Times from the clock all become one.
func (w *workshop) mounted(t *testing.T, image, line string) imagetest.Snapshot {
	found := caller{line: line, mount: fmt.Sprint("offset=", offsetOf(line))}.read(t, image, readFile(t, filepath.Join(w.lists, "tar")))
	for path, entry := range found {
		if entry.Sec >= w.started.Unix()-1 {
			entry.Sec, entry.Nsec = w.started.Unix(), 0
		}
		if strings.Contains(line, "48bit") || strings.Contains(line, " -m1") { // mkfs.erofs then drops some nanoseconds
			entry.Nsec = 0
		}
		found[path] = entry
	}
	return found
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
