package main

import (
	"archive/tar"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestASignalLeavesOnlyTheEarlierImage(t *testing.T) {
	for _, name := range []string{"image.erofs", "image.squashfs"} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
			dir := t.TempDir()
			image := filepath.Join(dir, name)
			mustSucceed(t, os.WriteFile(image, []byte("earlier"), 0o644))
			var stderr strings.Builder
			build := exec.Command("mkimg", "build", "-j", "2", "-z", "lz4", "-o", image, "-")
			build.Stderr = &stderr
			stdin, err := build.StdinPipe()
			mustSucceed(t, err)
			mustSucceed(t, build.Start())
			// More than the backlog holds, so that a part is written. Then the pipe stalls.
			mustSucceed(t, tar.NewWriter(stdin).WriteHeader(&tar.Header{Name: "endless", Size: 1 << 32}))
			_, err = io.CopyN(stdin, rand.NewChaCha8([32]byte{}), 40<<20)
			mustSucceed(t, err)
			mustSucceed(t, build.Process.Signal(signal))
			_ = build.Wait() // the status is checked below

			want := map[syscall.Signal]string{syscall.SIGINT: "signal: interrupt", syscall.SIGTERM: "exit status 1"}[signal]
			if signal != syscall.SIGKILL && (build.ProcessState.String() != want || !strings.Contains(stderr.String(), "interrupted")) {
				t.Errorf("%s, %v: %v, %q", name, signal, build.ProcessState, &stderr)
			}
			entries, _ := os.ReadDir(dir)
			if data, _ := os.ReadFile(image); len(entries) != 1 || string(data) != "earlier" {
				t.Errorf("%s, %v: the folder holds %v, and the image %d bytes", name, signal, entries, len(data))
			}
		}
	}
}

func TestAFullDiskIsExitOne(t *testing.T) {
	dir := imagetest.Tmpfs(t, "size=16k")
	for _, name := range []string{"image.erofs", "image.squashfs"} {
		var output strings.Builder
		image := filepath.Join(dir, name)
		status := run(t.Context(), []string{"mkimg", "build", "-z", "none", "-o", image, repository + "/testdata/sample.tar"}, nil, &output, &output)
		if status != exitFailed || !strings.Contains(output.String(), image+": no space") {
			t.Errorf("exit status %d: %s", status, &output)
		}
	}
}

func TestABlockDeviceIsWrittenThrough(t *testing.T) {
	imagetest.RequireKernel(t)
	dir := t.TempDir()
	disk, sample := filepath.Join(dir, "disk"), repository+"/testdata/sample.tar"
	mustSucceed(t, os.WriteFile(disk, []byte(strings.Repeat("stale...", 8<<10)), 0o644))
	device := strings.TrimSpace(string(imagetest.Run(t, "losetup", "--find", "--show", disk)))
	defer imagetest.Run(t, "losetup", "--detach", device)

	output, err := exec.Command("mkimg", "build", "-z", "none", "-o", device, sample).CombinedOutput()
	if data, _ := os.ReadFile(device); err == nil || !strings.Contains(string(output), "no space") || !strings.HasPrefix(string(data), "stale") {
		t.Errorf("an image too large for the device: %v, %s", err, output)
	}
	imagetest.Run(t, "mkimg", "build", "-o", device, sample)
	imagetest.Run(t, "mkimg", "verify", device, sample)
	var stat unix.Stat_t
	if mustSucceed(t, unix.Stat(device, &stat)); stat.Mode&unix.S_IFMT != unix.S_IFBLK {
		t.Errorf("%s is no longer a block device", device)
	}
}

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
