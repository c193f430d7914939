package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// walkScript mounts an image from a new loop device, and lists it. It prints the device's requests and
// sectors, those of the mount included, and the listing's nanoseconds.
const walkScript = `
device=$(losetup --find --show --read-only "$0")
trap 'losetup --detach "$device"' EXIT
udevadm settle 2>/dev/null || true # udev, where it runs, reads a new device too
blockdev --flushbufs "$device"
read -r reads0 _ sectors0 _ <"/sys/block/${device#/dev/}/stat"
mount -t erofs -o ro "$device" "$1"
start=$(date +%s%N)
ls -lR "$1" >/dev/null
end=$(date +%s%N)
read -r reads _ sectors _ <"/sys/block/${device#/dev/}/stat"
umount "$1"
echo $((reads - reads0)) $((sectors - sectors0)) $((end - start))`

// A walk is what one cold ls -lR cost.
type walk struct{ reads, sectors, nanoseconds int64 }

// walkTable counts reads, which flash and network storage feel, and a fast disk hides. It needs root.
func (s *suite) walkTable() error {
	printHeader("program", "flags", "reads", "ratio", "KiB read", "ratio", "cold `ls -lR`, ms", "ratio")
	for _, r := range []row{
		{format: "erofs", ours: "", theirs: "--MZ -Enoinline_data"},
		{format: "erofs", ours: "--kernel 6.17", theirs: "-zlz4 -C65536 -Efragments -m65536:lz4"},
	} {
		ours, theirs, err := s.compareWalks(s.ourJob(r, s.tree), s.theirJob(r))
		if err != nil {
			return err
		}
		printWalk("mkfs.erofs", r.theirs, theirs, theirs)
		printWalk("mkimg", r.ours, ours, theirs)
	}
	return nil
}

func printWalk(program, flags string, w, base walk) {
	if flags != "" {
		flags = "`" + flags + "`"
	}
	ratio := func(a, b int64) float64 { return float64(a) / float64(b) }
	fmt.Printf("| %s | %s | %d | **%.2f** | %d | **%.2f** | %.0f | **%.2f** |\n", program, flags, w.reads, ratio(w.reads, base.reads),
		w.sectors/2, ratio(w.sectors, base.sectors), ratio(w.nanoseconds, 1e6), ratio(w.nanoseconds, base.nanoseconds))
}

// compareWalks builds both images and walks them in turns. It returns the walk of each that has the median time.
func (s *suite) compareWalks(ourBuild, theirBuild job) (ours, theirs walk, err error) {
	const walksPerRun = 7 // they are short, and so vary more than builds
	dir, builds := filepath.Join(s.folder, "walked"), []job{ourBuild, theirBuild}
	for _, build := range builds {
		if _, err := build.run(); err != nil {
			return ours, theirs, err
		}
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return ours, theirs, err
	}
	var walks [2][]walk
	for range s.runs * walksPerRun {
		for i, build := range builds {
			w, err := walkImage(build.image, dir)
			if err != nil {
				return ours, theirs, err
			}
			walks[i] = append(walks[i], w)
		}
	}
	return medianWalk(walks[0]), medianWalk(walks[1]), errors.Join(os.Remove(ourBuild.image), os.Remove(theirBuild.image))
}

func walkImage(image, dir string) (w walk, err error) {
	f, err := job{args: []string{"unshare", "--mount", "bash", "-ec", walkScript, image, dir}}.run()
	if err == nil {
		_, err = fmt.Sscan(string(f.stdout), &w.reads, &w.sectors, &w.nanoseconds)
	}
	return w, err
}

func medianWalk(walks []walk) walk {
	slices.SortFunc(walks, func(a, b walk) int { return cmp.Compare(a.nanoseconds, b.nanoseconds) })
	return walks[len(walks)/2]
}
