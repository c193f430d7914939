package mount

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

var callers = map[string]Request{
	"-f -o uid=1,gid=2,offset=31 a m":   {Options: Options{UID: new(uint32(1)), GID: new(uint32(2))}, Offset: 31, Foreground: true}, // Apptainer
	"-f -o allow_other,debug a m":       {Options: Options{AllowOther: true}, Foreground: true, Debug: true},                        // stacker
	"a m -o rw,nodev,relatime,suid":     {Options: Options{Kernel: []string{"nodev", "suid"}}},                                      // mount(8)
	"--offset=4096 --dbglevel=2 -s a m": {Options: Options{Workers: 1}, Offset: 4096},
	"-otimeout=5,subdir=/usr -- a m":    {Options: Options{IdleTimeout: 5 * time.Second, Subdirectory: "/usr"}},
}

func TestTheCommandLinesOfCallers(t *testing.T) {
	for line, want := range callers {
		want.Image, want.Dir = "a", "m"
		if got, err := ParseLibfuse(strings.Fields(line)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", line, got, err)
		}
	}
}

func TestWhatIsRefusedIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"a m -o uid=root": "uid=root", "a m -o gid=4294967295": "gid=", "a m -o allow_root": "allow_root", "a m -x": "-x",
		"a m -o": "needs a value", "a": "a mount point", "a m more": "a mount point", "a m --dbglevel=high": "high",
	} {
		if _, err := ParseLibfuse(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func FuzzParseLibfuse(f *testing.F) {
	for line := range callers {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		r, err := ParseLibfuse(strings.Fields(line))
		if err == nil && (r.Offset < 0 || r.Workers < 0 || r.IdleTimeout < 0 || r.Dir == "" && !r.Help && !r.Version) {
			t.Errorf("accepted as %+v", r)
		}
	})
}
