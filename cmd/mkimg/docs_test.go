package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
)

const repository = "../.."

func manualPages(t *testing.T) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(repository + "/docs/*.md") // the pattern is well formed
	pages := make(map[string]string)
	for _, path := range append(paths, repository+"/README.md", repository+"/CONTRIBUTING.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

// A page's sh blocks are one script, which starts in a folder with nothing but the sample.
// scripts/try-release runs the commands that need a clone.
func TestTheManualsCommandsWork(t *testing.T) {
	for path, text := range manualPages(t) {
		script := ""
		for _, block := range regexp.MustCompile("(?ms)^```sh\n(.*?)^```").FindAllStringSubmatch(text, -1) {
			script += block[1]
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			sample, err := os.ReadFile(repository + "/testdata/sample.tar")
			if err == nil {
				_ = os.Mkdir(dir+"/testdata", 0o755) // the write reports it
				err = os.WriteFile(dir+"/testdata/sample.tar", sample, 0o644)
			}
			if err != nil {
				t.Fatal(err)
			}
			shell := exec.Command("bash", "-euxo", "pipefail", "-c", script)
			shell.Dir = dir
			if output, err := shell.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

// Commands that need root, the network or the corpus are not run, but their flags must exist.
func TestTheManualNamesRealFlagsAndFiles(t *testing.T) {
	for path, text := range manualPages(t) {
		for _, line := range regexp.MustCompile(`(?m)^(?:[$#] )(?:.*[| ] *)?mkimg ([^|>#\n]*)`).FindAllStringSubmatch(text, -1) {
			if _, err := cmdline.FlagsFirst(newApp(), append([]string{"mkimg"}, strings.Fields(line[1])...)); err != nil {
				t.Errorf("%s: %s: %v", path, line[0], err)
			}
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)(?:#[^)]*)?\)`).FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
