// Package promised lets a test hold what a release promised against a committed list.
package promised

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var extend = flag.Bool("extend", false, "add what is new to the committed listings")

// Check fails if lines are not those in the file at path. With -extend it adds new ones to the
// file, but it never removes any: those were promised.
func Check(t *testing.T, path string, lines []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range listed {
		if !slices.Contains(lines, line) {
			t.Errorf("this was released, and is gone or changed: %s", line)
		}
	}
	for _, line := range lines {
		if !slices.Contains(listed, line) && !*extend {
			t.Errorf("this is not in %s; run the test with -extend if it is to stay for ever: %s", path, line)
		}
	}
	if *extend {
		all := slices.Concat(listed, lines)
		slices.Sort(all)
		if err := os.WriteFile(path, []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
