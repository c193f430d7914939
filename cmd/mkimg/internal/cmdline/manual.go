package cmdline

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// ManualPage returns mkimg(1) as roff.
func ManualPage(app *cli.App) string {
	// \& keeps a line that starts with a dot from being a request.
	roff := strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n.", "\n\\&.", "\n'", "\n\\&'").Replace
	var page strings.Builder
	fmt.Fprintf(&page, ".TH MKIMG 1 \"\" \"mkimg %s\"\n.SH NAME\nmkimg \\- %s\n.SH SYNOPSIS\n%s\n", app.Version, app.Usage, roff(app.UsageText))
	page.WriteString(".SH COMMANDS\n")
	for _, command := range app.Commands {
		fmt.Fprintf(&page, ".SS mkimg %s %s\n%s\n.PP\n.nf\n%s\n.fi\n", command.Name, roff(command.ArgsUsage), roff(command.Usage), roff(strings.TrimSuffix(reflow(command.Description), "\n")))
		for _, flag := range command.VisibleFlags() {
			names, usage := describeFlag(flag)
			fmt.Fprintf(&page, ".TP\n.B %s\n\\&%s\n", roff(names), roff(usage))
		}
	}
	page.WriteString(".SH EXIT STATUS\n0 when done; 1 when it failed, found a difference or did not find a path; 2 for wrong usage.\n" +
		".SH ENVIRONMENT\n.TP\n.B SOURCE_DATE_EPOCH\nLater times are stored as this one.\n" +
		".SH FILES\n.TP\n.I /usr/share/doc/mkimg\nThe whole manual.\n")
	return page.String()
}
