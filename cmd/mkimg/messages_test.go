package main

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/test/testimage"
)

// eachLibraryString visits the string literals of all code below the command.
func eachLibraryString(t *testing.T, visit func(path, literal string)) {
	testimage.Must(t, filepath.WalkDir(repository, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{"cmd", "test", "tools", "testdata", ".git"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		code, err := os.ReadFile(path)
		var tokens scanner.Scanner
		tokens.Init(token.NewFileSet().AddFile(path, -1, len(code)), code, nil, 0)
		for _, kind, text := tokens.Scan(); kind != token.EOF; _, kind, text = tokens.Scan() {
			if kind == token.STRING {
				visit(path, text)
			}
		}
		return err
	}))
}

func TestTheLibraryNamesOptionsAndTheCommandFlags(t *testing.T) {
	var flags []string
	for _, command := range commands() {
		flags = append(flags, cmdline.SpelledFlags(command)...)
	}
	flag, option := regexp.MustCompile(`--[a-z][a-z-]+`), regexp.MustCompile(`\b(Open)?Options\.[A-Z]\w*`)
	eachLibraryString(t, func(path, literal string) {
		for _, name := range flag.FindAllString(literal, -1) {
			if slices.Contains(flags, name) && !strings.Contains(literal, "bsdtar "+name) {
				t.Errorf("%s: %s names a flag; name the option, as in Options.MaxBytes", path, literal)
			}
		}
		for _, name := range option.FindAllString(literal, -1) {
			if !slices.Contains(flags, cmdline.WithFlags(name)) {
				t.Errorf("%s: give %s its flag in cmdline.WithFlags", path, name)
			}
		}
	})
}

func TestHelpFitsATerminalAndNamesItsValues(t *testing.T) {
	lines := [][]string{{"--help"}}
	for _, command := range commands() {
		lines = append(lines, []string{"help", command.Name}, []string{command.Name, "--help"})
	}
	badPlaceholder := regexp.MustCompile(`(?m)^   (-\w, )*--[\w-]+ (VALUE|[a-z]\S*)(  |$)`)
	for _, args := range lines {
		var help strings.Builder
		run(t.Context(), append([]string{"mkimg"}, args...), nil, &help, &help)
		if wide := regexp.MustCompile(`(?m)^.{81,}`).FindString(help.String()); wide != "" {
			t.Errorf("%q: too wide: %s", args, wide)
		}
		if bad := badPlaceholder.FindString(help.String()); bad != "" {
			t.Errorf("%q: the placeholder says nothing: %s", args, bad)
		}
	}
}
