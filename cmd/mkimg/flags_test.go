package main

import (
	"strings"
	"testing"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/test/promised"
)

func TestReleasedFlagsStay(t *testing.T) {
	var lines []string
	for _, command := range commands() {
		lines = append(lines, command.Name)
		for _, flag := range cmdline.SpelledFlags(command) {
			lines = append(lines, command.Name+" "+flag)
		}
	}
	promised.Check(t, "../../testdata/flags.txt", lines)
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, command := range commands() {
		var help strings.Builder
		status := run(t.Context(), []string{"mkimg", command.Name, "--help"}, nil, &help, &help)
		if _, example, _ := strings.Cut(help.String(), "Example"); status != 0 || !strings.Contains(example, "mkimg "+command.Name) {
			t.Errorf("%s --help has exit status %d, or no example", command.Name, status)
		}
	}
}
