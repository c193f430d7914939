//go:build linux

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestExtractAndBuildAgainAsAnOrdinaryUser(t *testing.T) {
	const nobody = 65534
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// The test binary is mkimg under that name, but lies where only its owner can reach it.
	dir := t.TempDir()
	self, err := os.ReadFile("/proc/self/exe")
	must(err)
	must(os.WriteFile(filepath.Join(dir, "mkimg"), self, 0o755))
	must(os.WriteFile(filepath.Join(dir, "tar"), imagetest.Generate(5, imagetest.Shape{BlockSize: 4096, Crowd: 20}).TarBytes(t), 0o644))
	must(os.Chmod(dir, 0o777))
	must(os.Chmod(filepath.Dir(dir), 0o755))
	t.Cleanup(func() { _ = exec.Command("chmod", "-R", "u+rwX", dir).Run() }) //nolint:noctx // the test's context has ended

	mkimg := func(args ...string) {
		t.Helper()
		command := exec.CommandContext(t.Context(), filepath.Join(dir, "mkimg"), args...)
		command.Dir = dir
		if os.Getuid() == 0 {
			command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("mkimg %q: %v\n%s", args, err, output)
		}
	}
	for _, format := range []string{"erofs", "squashfs"} {
		mkimg("build", "-z", "lz4", "--order", "path", "-o", "first."+format, "tar")
		mkimg("extract", "--manifest", "manifest", "first."+format, format)
		mkimg("build", "-z", "lz4", "--order", "path", "--strict", "--manifest", "manifest", "-o", "second."+format, format)
		mkimg("diff", "first."+format, "second."+format)
		first, err := os.ReadFile(filepath.Join(dir, "first."+format))
		must(err)
		second, err := os.ReadFile(filepath.Join(dir, "second."+format))
		must(err)
		if !bytes.Equal(first, second) {
			t.Errorf("the two %s images have the same tree but other bytes", format)
		}
	}
}
