package zstd

import (
	"math/rand/v2"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// The assembly checks no bounds, so sources are put against pages that cannot be read.
func TestNoReadOutsideTheSource(t *testing.T) {
	page := os.Getpagesize()
	area, err := unix.Mmap(-1, 0, 4*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	readable := area[page : 3*page]
	if err := unix.Mprotect(readable, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(10, 10))
	for _, level := range testLevels {
		e := mustEncoder(t, level, 1<<17)
		for range 300 {
			data := patchwork(r, 1+r.IntN(8192>>r.IntN(8)))
			for _, src := range [][]byte{readable[:len(data)], readable[len(readable)-len(data):]} {
				copy(src, data)
				encode(t, e, src)
			}
		}
	}
	if err := unix.Munmap(area); err != nil {
		t.Fatal(err)
	}
}
