package report

import (
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
)

// NeedsText returns the indented lines that follow "needs Linux X.Y": the kernel's options and its
// page size.
func NeedsText(needs layout.Needs) string {
	const width, lead = 80, "  options:  "
	lines := []string{lead}
	for _, option := range needs.Config {
		if len(lines[len(lines)-1])+1+len(option) > width {
			lines = append(lines, strings.Repeat(" ", len(lead)))
		}
		lines[len(lines)-1] += " " + option
	}
	return strings.Join(lines, "\n") + "\n  page size: " + pageSizes(needs.Pages) + "\n"
}

func pageSizes(p layout.Pages) string {
	const smallest = 4096
	least, most := fmt.Sprintf("%d KiB", p.MinPageSize>>10), fmt.Sprintf("%d KiB", p.MaxPageSize>>10)
	switch {
	case p.MaxPageSize == 0 && p.MinPageSize <= smallest:
		return "any"
	case p.MaxPageSize == 0:
		return least + " or larger"
	case p.LargerPagesSince != (kernel.Version{}):
		return fmt.Sprintf("%s, or larger from Linux %v", least, p.LargerPagesSince)
	case p.MinPageSize == p.MaxPageSize:
		return least
	default:
		return least + " to " + most
	}
}
