package codectest

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// Fenced returns memory of at least size bytes that lies between pages which cannot be touched.
func Fenced(t *testing.T, size int) []byte {
	page := os.Getpagesize()
	size = (size + page - 1) / page * page
	area, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(area) }) // the process is about to end
	open := area[page : page+size : page+size]
	if err := unix.Mprotect(open, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return open
}
