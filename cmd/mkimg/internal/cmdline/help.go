package cmdline

import (
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/base/display"
)

// The flag library's own help does not wrap its lines, and it would take -h from ls and getfattr.
// FlagsFirst turns --help into the help command.
func init() { cli.HelpFlag = nil }

const helpIndent = "   "

// AppHelp lists the commands.
func AppHelp(app *cli.App) string {
	var rows [][2]string
	for _, command := range app.VisibleCommands() {
		rows = append(rows, [2]string{command.Name, command.Usage})
	}
	return "mkimg: " + app.Usage + "\n\nUSAGE:\n" + helpIndent + app.UsageText + "\n\nCOMMANDS:\n" + helpTable(rows) +
		"\nmkimg COMMAND --help describes a command and its flags.\n"
}

// CommandHelp describes a command and its flags.
func CommandHelp(command *cli.Command) string {
	usage := "mkimg " + command.Name
	if len(command.Flags) > 0 {
		usage += " [FLAGS]"
	}
	text := display.Wrap("mkimg "+command.Name+": ", command.Usage, helpIndent) +
		"\nUSAGE:\n" + display.Wrap(helpIndent, usage+" "+command.ArgsUsage, helpIndent+helpIndent) +
		"\n" + reflow(command.Description)
	groups := map[string][][2]string{}
	for _, flag := range command.VisibleFlags() {
		category := flag.(cli.CategorizableFlag).GetCategory()
		names, usage := describeFlag(flag)
		groups[category] = append(groups[category], [2]string{names, usage})
	}
	for _, category := range slices.Sorted(maps.Keys(groups)) {
		title := strings.TrimSuffix(strings.ToUpper(category), ":")
		if title == "" {
			title = "FLAGS"
		}
		text += "\n" + title + ":\n" + helpTable(groups[category])
	}
	return text
}

// reflow fills the paragraphs of a description. An indented line is a command, and keeps to itself.
func reflow(description string) string {
	var text, paragraph string
	flush := func() {
		if paragraph != "" {
			text, paragraph = text+display.Wrap("", paragraph, ""), ""
		}
	}
	for line := range strings.SplitSeq(description, "\n") {
		switch {
		case line == "":
			flush()
			text += "\n"
		case strings.HasPrefix(line, helpIndent):
			flush()
			text += display.WrapCommand(helpIndent, line)
		default:
			paragraph += " " + line
		}
	}
	flush()
	return text
}

// describeFlag returns such as "-o, --output IMAGE", and what the flag does.
func describeFlag(flag cli.Flag) (names, usage string) {
	spellings := slices.Clone(flag.Names())
	slices.SortStableFunc(spellings, func(a, b string) int { return min(len(a), 2) - min(len(b), 2) })
	for i, name := range spellings {
		spellings[i] = spell(name)
	}
	documented := flag.(cli.DocGenerationFlag)
	names = strings.TrimSpace(strings.Join(spellings, ", ") + " " + placeholder(flag))
	usage = strings.ReplaceAll(documented.GetUsage(), "`", "")
	if preset := strings.Trim(documented.GetDefaultText(), `"`); documented.TakesValue() && preset != "" && preset != "0" {
		usage += " (default: " + preset + ")"
	}
	return names, usage
}

// placeholder returns the word for a flag's value, which its usage has in backquotes.
func placeholder(flag cli.Flag) string {
	documented := flag.(cli.DocGenerationFlag)
	if !documented.TakesValue() {
		return ""
	}
	if parts := strings.Split(documented.GetUsage(), "`"); len(parts) > 2 {
		return parts[1]
	}
	return "VALUE"
}

// helpTable puts a name that is too wide for the first column on a line of its own.
func helpTable(rows [][2]string) string {
	const widest, gap = 24, 2
	width := 0
	for _, row := range rows {
		if len(row[0]) <= widest {
			width = max(width, len(row[0]))
		}
	}
	var text strings.Builder
	margin := helpIndent + strings.Repeat(" ", width+gap)
	for _, row := range rows {
		start := helpIndent + row[0]
		if len(row[0]) > width {
			text.WriteString(start + "\n")
			start = ""
		}
		text.WriteString(display.Wrap(start+margin[len(start):], row[1], margin))
	}
	return text.String()
}
