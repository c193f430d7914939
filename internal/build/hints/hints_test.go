package hints

import (
	"fmt"
	"strings"
	"testing"
)

const sample = "\ufeff# a comment\r\n\r\n0 \\.apk$\r\n  16k\t1\t^system/lib/\r\n5000 dropped\r\n8192 my file\r\n4096 2024\r\n1048576 0 lib"

func TestTheFirstMatchDecides(t *testing.T) {
	table, err := Parse("hints", strings.NewReader(sample))
	if err != nil || len(table.Dropped) != 1 || !strings.HasPrefix(table.Dropped[0], "hints:5") {
		t.Fatalf("%v, %+v", err, table)
	}
	for path, want := range map[string]string{
		"/system/lib/a.apk": "0 0", "/system/lib/a.so": "16384 1", "/vendor/system/lib/a.so": "1048576 0",
		"/a/my file": "8192 0", "/log-2024": "4096 0", "/dropped": "", "/a.apkx": "",
	} {
		got := ""
		if rule, ok := table.Match(path); ok {
			got = fmt.Sprint(rule.ClusterSize, rule.Codec)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for _, line := range []string{"4096", "big x", "-4096 x", "2m x", "4096 (", "4096 -1 x", "4096 99999999999999999999 x"} {
		if _, err := Parse("hints", strings.NewReader("0 a\n"+line)); err == nil || !strings.HasPrefix(err.Error(), "hints:2") {
			t.Errorf("%q: got %v", line, err)
		}
	}
	if _, err := Parse("hints", strings.NewReader(strings.Repeat("0 a\n", maxRules+1))); err == nil {
		t.Error("there is no limit on the hints")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		table, err := Parse("hints", strings.NewReader(text))
		if err != nil {
			return
		}
		if rule, _ := table.Match("/system/lib/a.so"); rule.ClusterSize%block != 0 || rule.ClusterSize > maxCluster || rule.Codec < 0 {
			t.Errorf("got %+v", rule)
		}
	})
}
