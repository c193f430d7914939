package imagetest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// CheckAllocation fails the test if a file below dir would mislead a program that skips holes, such
// as tar -S or cp: where st_blocks is 0, or SEEK_DATA passes over a range, there must be only zeros.
// Nor may a file report far more blocks than its size needs.
func CheckAllocation(t testing.TB, dir string, files Snapshot) {
	t.Helper()
	for path, e := range files {
		if e.Type() != Regular || e.Size == 0 {
			continue
		}
		if err := checkAllocation(dir + path); err != nil && !isSquashFSSeekFault(dir, err) {
			t.Fatalf("%q: %v", path, err)
		}
	}
}

// isSquashFSSeekFault excuses a fault of Linux's (seen on 7.3) that mksquashfs's images meet too. In a
// file with blocks and a fragment, a seek takes the start of the next inode for one more block length,
// and gives EIO if that inode has a set-id or sticky bit.
func isSquashFSSeekFault(dir string, err error) bool {
	var failed *os.PathError
	return errors.As(err, &failed) && failed.Op == "seek" && errors.Is(err, unix.EIO) && isSquashFS(dir)
}

func checkAllocation(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var stat unix.Stat_t
	if err := unix.Fstat(int(file.Fd()), &stat); err != nil {
		return err
	}
	const slack = 1 << 20 // a file may share a cluster that is larger than itself
	switch {
	case stat.Blocks == 0:
		return requireZeros(file, 0, stat.Size, "st_blocks is 0")
	case stat.Blocks*512 > 2*stat.Size+slack:
		return fmt.Errorf("st_blocks is %d for %d bytes", stat.Blocks, stat.Size)
	}
	for hole := int64(0); hole < stat.Size; {
		data, err := file.Seek(hole, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) {
			return requireZeros(file, hole, stat.Size, "SEEK_DATA finds nothing")
		}
		if err == nil {
			err = requireZeros(file, hole, data, "SEEK_DATA passes over it")
		}
		if err == nil {
			hole, err = file.Seek(data, unix.SEEK_HOLE)
		}
		if err != nil {
			return err
		}
		if hole <= data {
			return fmt.Errorf("byte %d is both data and a hole", data)
		}
	}
	return nil
}

func requireZeros(file io.ReaderAt, start, end int64, claim string) error {
	buffer := make([]byte, min(end-start, 1<<20))
	for ; start < end; start += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), end-start)]
		if _, err := file.ReadAt(buffer, start); err != nil {
			return err
		}
		if rest := bytes.TrimLeft(buffer, "\x00"); len(rest) > 0 {
			return fmt.Errorf("byte %d is not zero, and %s", start+int64(len(buffer)-len(rest)), claim)
		}
	}
	return nil
}
