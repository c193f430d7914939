package rules_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"regexp/syntax"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

// checkBothFormats builds from a piped tar, and has the kernel compare each image with want.
func checkBothFormats(t *testing.T, archive []byte, options mkimg.Options, want imagetest.Snapshot) {
	t.Helper()
	for _, name := range []string{"image.erofs", "image.squashfs"} {
		image := filepath.Join(t.TempDir(), name)
		options.Compression = "lz4"
		if _, err := mkimg.Build(t.Context(), image, options, source.Tar("tar", bytes.NewReader(archive), source.Options{})); err != nil {
			t.Fatal(err)
		}
		imagetest.CheckImage(t, image, want)
	}
}

func writeText(t *testing.T, name, text string) string {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return name
}

// treeOf makes each path with a random type, unless it is in the way of an earlier one.
func treeOf(paths []string, random *rand.Rand) *imagetest.Tree {
	kinds := []uint32{
		imagetest.Regular, imagetest.Regular, imagetest.Regular, imagetest.Directory, imagetest.Directory,
		imagetest.Symlink, imagetest.CharDevice, imagetest.BlockDevice, imagetest.FIFO,
	}
	tr, made := &imagetest.Tree{}, make(map[string]uint32)
	var add func(name string, kind uint32) bool
	add = func(name string, kind uint32) bool {
		if made[name] != 0 || name != "/" && !add(path.Dir(name), imagetest.Directory) {
			return made[name] == imagetest.Directory
		}
		file := imagetest.File{Path: name, Entry: imagetest.Entry{Mode: kind | 0o777}}
		if kind == imagetest.Symlink {
			file.Target = "target"
		}
		made[name], tr.Files = kind, append(tr.Files, file)
		return kind == imagetest.Directory
	}
	for _, name := range paths {
		add(path.Dir(path.Join("/", name)), imagetest.Directory)
	}
	for _, name := range paths {
		add(path.Join("/", name), kinds[random.IntN(len(kinds))])
	}
	return tr
}

// sampleMatch returns a random text that re matches.
func sampleMatch(re *syntax.Regexp, random *rand.Rand) string {
	switch re.Op {
	case syntax.OpLiteral:
		return string(re.Rune)
	case syntax.OpCharClass:
		return string(max(re.Rune[0], min(re.Rune[1], '-')))
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return []string{"a", ".", "/b", "\xff", "\n"}[random.IntN(5)]
	case syntax.OpAlternate:
		return sampleMatch(re.Sub[random.IntN(len(re.Sub))], random)
	case syntax.OpStar, syntax.OpQuest:
		if random.IntN(3) == 0 {
			return ""
		}
	}
	var text strings.Builder
	for _, part := range re.Sub {
		text.WriteString(sampleMatch(part, random))
	}
	return text.String()
}

func compareWithSetfiles(t *testing.T, fileContexts string, tr *imagetest.Tree) {
	t.Helper()
	dir := filepath.Join(imagetest.Tmpfs(t, "size=16m"), "root")
	if err := tr.Create(dir); err != nil {
		t.Fatal(err)
	}
	imagetest.Run(t, "setfiles", "-F", "-m", "-r", dir, fileContexts, dir)
	want := imagetest.Take(t, dir)
	if want["/"].Xattrs[xattr.SELinux] == "" {
		t.Fatal("setfiles labelled nothing")
	}
	checkBothFormats(t, tr.TarBytes(t), mkimg.Options{FileContexts: fileContexts}, want)
}

// The paths come from the policy's own rules: one in four of them, or with MKIMG_LONG all.
func TestReferencePolicyAgainstSetfiles(t *testing.T) {
	imagetest.RequireKernel(t)
	policy := filepath.Join(filepath.Dir(imagetest.Tool(t, "setfiles")), "..", "selinux", "file_contexts")
	var paths []string
	random := rand.New(rand.NewPCG(1, 2))
	for _, suffix := range []string{"", ".homedirs", ".subs_dist"} {
		text, err := os.ReadFile(policy + suffix)
		if err != nil {
			imagetest.Missing(t, "the reference policy")
		}
		for line := range strings.Lines(string(text)) {
			if line[0] != '/' || suffix != ".subs_dist" && random.IntN(4) > 0 && os.Getenv("MKIMG_LONG") != "1" {
				continue
			}
			if re, err := syntax.Parse(strings.Fields(line)[0], syntax.Perl); err == nil {
				name := sampleMatch(re, random)
				paths = append(paths, name, strings.TrimPrefix(name, "/usr"))
			}
		}
	}
	compareWithSetfiles(t, policy, treeOf(paths, random))
}

func TestRandomPoliciesAgainstSetfiles(t *testing.T) {
	imagetest.RequireKernel(t)
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
		join := func(choices ...string) (text string) {
			for range 1 + random.IntN(4) {
				text += "/" + pick(choices...)
			}
			return text
		}
		policy, seen := filepath.Join(t.TempDir(), "file_contexts"), map[string]bool{"/.*": true}
		for _, suffix := range []string{"", ".homedirs", ".local"} {
			text := map[string]string{"": "/.* u:r:any\n"}[suffix]
			for i := range 60 {
				pattern := join("a", "a", "b", "b", `a\.b`, "a.", "?b", "[^/]+", "(a|b)", "a|/b/b", "(?!a)[^/]*", `\w`) + pick("", "", "(/.*)?", ".*")
				if !seen[pattern] { // setfiles refuses a second rule
					label := fmt.Sprint("u:r:t", suffix, i)
					// libselinux 3.11 lets a deeper <<none>> beat a later rule, unlike 3.4 and mkimg.
					if !strings.HasPrefix(pattern, "/a") && !strings.HasPrefix(pattern, "/b") {
						label = pick(label, "<<none>>")
					}
					text += fmt.Sprintln(pattern, pick("", "", "--", "-d", "-l"), label)
				}
				seen[pattern] = true
			}
			writeText(t, policy+suffix, text+"/ u:r:root"+suffix+"\n")
		}
		writeText(t, policy+".subs", fmt.Sprintln(join("a", "ab"), join("a", "b"), "\n/a.b /ab"))
		writeText(t, policy+".subs_dist", fmt.Sprintln("/ab", pick("/", "/b")))
		paths := make([]string, 300)
		for i := range paths {
			paths[i] = join("a", "a", "b", "b", "a.b", "ab", "a\xff", "aé", "b\n")
		}
		compareWithSetfiles(t, policy, treeOf(paths, random))
	}
}

func TestSetcapAgainstSetcap(t *testing.T) {
	imagetest.RequireKernel(t)
	texts := []string{"cap_net_raw+ep", "cap_net_admin,CAP_BPF=ip cap_bpf-i", "cap_chown,cap_setfcap=ei", "13+p", "="}
	tr := &imagetest.Tree{Files: []imagetest.File{{Path: "/", Entry: imagetest.Entry{Mode: imagetest.Directory | 0o755}}}}
	var options mkimg.Options
	for i, text := range texts {
		tr.Files = append(tr.Files, imagetest.File{Path: fmt.Sprint("/", i), Entry: imagetest.Entry{Mode: imagetest.Regular | 0o755}})
		options.Setcap = append(options.Setcap, fmt.Sprint("/", i, "=", text))
	}
	dir, _ := tr.Dir(t)
	for i, text := range texts {
		imagetest.Run(t, "setcap", text, fmt.Sprint(dir, "/", i))
	}
	checkBothFormats(t, tr.TarBytes(t), options, imagetest.Take(t, dir))
}

func TestRulesOnATarWithoutDirectories(t *testing.T) {
	imagetest.RequireKernel(t)
	data := bytes.Repeat([]byte("shared "), 3000)
	entry := func(mode uint32, label string) imagetest.Entry {
		return imagetest.Entry{Mode: mode, UID: 7, GID: 8, Xattrs: map[string]string{xattr.SELinux: "u:r:" + label + "\x00"}}
	}
	archive := (&imagetest.Tree{Files: []imagetest.File{
		{Path: "/p/a", Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644, Xattrs: map[string]string{xattr.SELinux: "host", "user.x": "1"}}, Data: data},
		{Path: "/p/b", LinkTo: "/p/a"},
		{Path: "/p/secret", Entry: imagetest.Entry{Mode: imagetest.Regular | 0o600}, Data: []byte("secret")},
	}}).TarBytes(t)
	console := entry(imagetest.CharDevice|0o600, "any")
	console.Major, console.Minor = 5, 1
	want := &imagetest.Tree{Files: []imagetest.File{
		{Path: "/", Entry: entry(imagetest.Directory|0o755, "any")},
		{Path: "/p", Entry: entry(imagetest.Directory|0o755, "any")},
		{Path: "/p/a", Entry: entry(imagetest.Regular|0o644, "a"), Data: data},
		{Path: "/p/b", Entry: entry(imagetest.Regular|0o644, "any"), Data: data},
		{Path: "/p/console", Entry: console},
	}}
	dir := t.TempDir()
	checkBothFormats(t, archive, mkimg.Options{
		Owner: &mkimg.Owner{UID: 7, GID: 8}, Exclude: []string{"secret"}, ExcludeXattrs: []string{"user.*"},
		FileContexts: writeText(t, dir+"/file_contexts", "\ufeff/.*\tu:r:any \r\n/p/a\t--\tu:r:a"),
		Manifest:     writeText(t, dir+"/manifest", "\ufeffp/console type=char mode=600 device=5,1\r\n"),
	}, want.Snapshot())
}

// bsdtar's manifest of a tree restores what a tar with wrong owners and modes has lost.
func TestManifestOfBsdtar(t *testing.T) {
	imagetest.RequireKernel(t)
	tr := imagetest.Generate(1, imagetest.Shape{BlockSize: 4096, Crowd: 10}).WithoutSockets()
	for i := range tr.Files {
		tr.Files[i].Xattrs = nil // its manifests have none
	}
	dir, want := tr.Dir(t)
	manifest := filepath.Join(t.TempDir(), "manifest")
	imagetest.Run(t, "bsdtar", "-C", dir, "--format=mtree", "--options=use-set", "-cf", manifest, ".")
	for i := range tr.Files {
		file := &tr.Files[i]
		file.Mode, file.UID, file.GID, file.Sec, file.Nsec = file.Type()|0o700, 1000, 1000, 5, 0
	}
	checkBothFormats(t, tr.TarBytes(t), mkimg.Options{Manifest: manifest}, want)
}
