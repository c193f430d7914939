package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg/test/imagetest"
)

// BenchmarkExtract unpacks the C tools' images of the tree at MKIMG_TREE below TMPDIR, with mkimg and
// with the tools' own programs in turn. It reports the least time of each, by the clock and in CPU.
func BenchmarkExtract(b *testing.B) {
	tree, dir := os.Getenv("MKIMG_TREE"), b.TempDir()
	if tree == "" {
		b.Skip("MKIMG_TREE is not set")
	}
	mkimg, image, out := filepath.Join(dir, "mkimg"), filepath.Join(dir, "image"), filepath.Join(dir, "out")
	imagetest.Run(b, "go", "build", "-o", mkimg, "../../cmd/mkimg")
	for _, c := range []struct{ name, build string }{
		{"erofs-lz4", "-zlz4 -C65536 -Efragments"},
		{"erofs-zstd", "-zzstd -C65536 -Efragments"},
		{"squashfs-gzip", "-comp gzip -Xcompression-level 1"},
		{"squashfs-zstd", "-comp zstd -Xcompression-level 3"},
	} {
		b.Run(c.name, func(b *testing.B) {
			build := append([]string{"mksquashfs", tree, image, "-quiet", "-no-progress"}, strings.Fields(c.build)...)
			theirs := []string{imagetest.Tool(b, "unsquashfs"), "-quiet", "-no-progress", "-dest", out, image}
			if strings.HasPrefix(c.name, "erofs") {
				build = append([]string{"mkfs.erofs", "--quiet", image, tree}, strings.Fields(c.build)...)
				theirs = []string{imagetest.Tool(b, "fsck.erofs"), "--extract=" + out, image}
			}
			imagetest.Run(b, build[0], build[1:]...)
			defer os.Remove(image)
			least := map[string]time.Duration{}
			for b.Loop() {
				for who, args := range map[string][]string{"ours": {mkimg, "extract", image, out}, "theirs": theirs} {
					command, start := exec.CommandContext(b.Context(), args[0], args[1:]...), time.Now()
					must(b, command.Run())
					state := command.ProcessState
					for unit, took := range map[string]time.Duration{who + "-s": time.Since(start), who + "-cpu-s": state.UserTime() + state.SystemTime()} {
						if least[unit] == 0 || took < least[unit] {
							least[unit] = took
						}
					}
					must(b, os.RemoveAll(out))
				}
			}
			for unit, took := range least {
				b.ReportMetric(took.Seconds(), unit)
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
