package diff

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"time"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
)

// longestValue is how many bytes of a value are shown.
const longestValue = 200

func typeText(m tree.Mode) string     { return mtree.TypeName(m) }
func modeText(m tree.Mode) string     { return fmt.Sprintf("%04o", uint16(m&tree.PermMask)) }
func ownerText(ids [2]uint32) string  { return fmt.Sprintf("%d:%d", ids[0], ids[1]) }
func deviceText(d tree.Device) string { return fmt.Sprintf("%d:%d", d.Major(), d.Minor()) }
func sizeText(size int64) string      { return fmt.Sprintf("%d bytes", size) }

func timeText(t tree.Time) string {
	return time.Unix(t.Sec, int64(t.Nsec)).UTC().Format(time.RFC3339Nano)
}

func linkText(first string) string {
	if first == "" {
		return ""
	}
	return "a hard link to " + first
}

func valueText(value string) string {
	if len(value) > longestValue {
		sum := sha256.Sum256([]byte(value))
		return fmt.Sprintf("%d bytes with SHA-256 %x...", len(value), sum[:8])
	}
	return strconv.Quote(value)
}

func xattrText(name, value string) string {
	if text := XattrText(name, value); text != "" {
		return text
	}
	return valueText(value)
}
