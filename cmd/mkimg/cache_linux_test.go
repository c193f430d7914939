package main

import (
	"archive/tar"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestAKilledBuildLeavesASoundCache(t *testing.T) {
	t.Chdir(t.TempDir())
	var data []byte
	for i := 0; len(data) < 24<<20; i++ {
		data = fmt.Appendf(data, "line %d\n", i)
	}
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	mustSucceed(t, w.WriteHeader(&tar.Header{Name: "lines", Size: int64(len(data))}))
	_, _ = w.Write(data)
	mustSucceed(t, w.Close())
	mustSucceed(t, os.WriteFile("a.tar", archive.Bytes(), 0o644))

	args := []string{"build", "-j", "1", "-z", "zstd:1", "--format", "squashfs", "--cache-size", "4m", "--cache", "units", "-o"}
	for _, fed := range []int{1 << 20, 17 << 20, 23 << 20} {
		build := exec.Command("mkimg", append(args, "killed", "-")...)
		stdin, err := build.StdinPipe()
		mustSucceed(t, err)
		mustSucceed(t, build.Start())
		_, err = stdin.Write(archive.Bytes()[:fed])
		mustSucceed(t, err)
		mustSucceed(t, build.Process.Kill())
		_ = build.Wait() // it was killed
	}
	if left, _ := filepath.Glob("units/.*"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	if said := imagetest.Run(t, "mkimg", append(args, "cached", "a.tar")...); bytes.Contains(said, []byte(" 0 hits")) {
		t.Errorf("nothing of the killed builds was kept: %s", said)
	}
	imagetest.Run(t, "mkimg", "build", "-z", "zstd:1", "--format", "squashfs", "-o", "clean", "a.tar")
	imagetest.Run(t, "cmp", "clean", "cached")
}
