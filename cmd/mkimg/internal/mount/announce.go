package mount

import (
	"fmt"
	"os"
	"path/filepath"
)

// Announce tells whoever waits that the mount stands.
func (r *Request) Announce() error {
	pipe, err := absolutePipe(r.NotifyPipe)
	if err == nil && IsBackground() {
		err = Detach()
	}
	if err == nil {
		go func() { _ = notify(pipe, true) }() // its reader may never come
	}
	return err
}

// AnnounceFailure tells the reader of NotifyPipe, if there is one, that there will be no mount.
func (r *Request) AnnounceFailure() { _ = notify(r.NotifyPipe, false) } // the failure says more

// absolutePipe checks the value of -o notify_pipe.
func absolutePipe(pipe string) (string, error) {
	if pipe == "" {
		return "", nil
	}
	if info, err := os.Stat(pipe); err != nil || info.Mode().Type() != os.ModeNamedPipe {
		return "", fmt.Errorf("-o notify_pipe=%s: that is not a FIFO", pipe)
	}
	return filepath.Abs(pipe)
}

// notify tells a FIFO, if there is one, whether the mount stands. It waits for a reader.
func notify(pipe string, mounted bool) error {
	pipe, err := absolutePipe(pipe)
	if pipe == "" {
		return err
	}
	answer := map[bool]string{true: "s", false: "f"}[mounted]
	return os.WriteFile(pipe, []byte(answer), 0)
}
