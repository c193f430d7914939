package mtree

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/tree"
)

// Writer writes a manifest.
type Writer struct {
	out  *bufio.Writer
	line []byte
}

// NewWriter starts a manifest. Call Flush at its end.
func NewWriter(w io.Writer) *Writer {
	out := bufio.NewWriter(w)
	_, _ = fmt.Fprintf(out, "#mtree\n%s%d\n", versionMark, version) // out keeps the error
	return &Writer{out: out}
}

// Write adds an entry, which must have all its xattrs. A directory goes before its contents.
func (w *Writer) Write(e *Entry) error {
	kind := TypeName(e.Mode)
	if kind == "" {
		return fmt.Errorf("%q: unknown file type %#o", e.Path, uint16(e.Mode.Type()))
	}
	line := appendPath(w.line[:0], e.Path)
	line = fmt.Appendf(line, " type=%s mode=%04o uid=%d gid=%d time=%d.%09d",
		kind, uint16(e.Mode&tree.PermMask), e.UID, e.GID, e.Mtime.Sec, e.Mtime.Nsec)
	switch e.Mode.Type() {
	case tree.Regular:
		line = fmt.Appendf(line, " size=%d", e.Size)
		if e.SHA256 != nil {
			line = fmt.Appendf(line, " sha256digest=%x", e.SHA256)
		}
	case tree.Symlink:
		line = appendEscaped(append(line, " link="...), e.Target)
	case tree.CharDevice, tree.BlockDevice:
		line = fmt.Appendf(line, " device=linux,%d,%d", e.Device.Major(), e.Device.Minor())
	}
	if e.HardLink != "" {
		line = appendPath(append(line, " hardlink="...), e.HardLink)
	}
	for _, attr := range e.Xattrs {
		line = appendEscaped(append(line, " "+xattrPrefix...), attr.Name)
		line = base64.StdEncoding.AppendEncode(append(line, '='), []byte(attr.Value))
	}
	w.line = append(line, '\n')
	_, err := w.out.Write(w.line)
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

func appendPath(dst []byte, path string) []byte {
	if path == "/" || path == "." || path == "" {
		return append(dst, '.')
	}
	if path[0] == '/' {
		path = path[1:]
	}
	return appendEscaped(append(dst, "./"...), path)
}
