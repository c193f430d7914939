package imagetest

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Main runs a package's tests, in a private mount namespace if it can, so that no mount outlives
// them.
func Main(m *testing.M) {
	EnterNamespace()
	os.Exit(m.Run())
}

// Missing skips a test that lacks something, or fails it if MKIMG_REQUIRE is 1.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("MKIMG_REQUIRE") == "1" {
		t.Fatalf("MKIMG_REQUIRE=1, and this test needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// RequireRoot is for tests that make devices, owners or privileged xattrs.
func RequireRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Missing(t, "root")
	}
}

// RequireLong skips a big test unless MKIMG_LONG is 1.
func RequireLong(t testing.TB) {
	t.Helper()
	if os.Getenv("MKIMG_LONG") != "1" {
		t.Skip("runs with MKIMG_LONG=1")
	}
}

// Tool returns the path of a program. One that the project's scripts built comes before PATH's,
// which may be old.
func Tool(t testing.TB, name string) string {
	t.Helper()
	home, _ := os.UserHomeDir()
	for _, candidate := range []string{filepath.Join(home, ".cache", "mkimg", "peers", "bin", name), name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name)
	return ""
}

// Run runs a Tool that must succeed, and returns its standard output.
func Run(t testing.TB, tool string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.Command(Tool(t, tool), args...)
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%.2000s%s", tool, args, err, stdout, &stderr)
	}
	return stdout
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
