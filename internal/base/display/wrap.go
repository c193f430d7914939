package display

import (
	"strings"
	"unicode/utf8"
)

// Width is that of the terminal for which help and tables are made.
const Width = 80

// Wrap fills lines with the words of text. The first line starts with first, and the others with indent.
func Wrap(first, text, indent string) string { return wrap(first, text, indent, "", Width) }

// WrapCommand is Wrap for a shell command, which goes on after a backslash.
func WrapCommand(indent, command string) string {
	if whole := indent + strings.TrimSpace(command); utf8.RuneCountInString(whole) <= Width {
		return whole + "\n"
	}
	return wrap(indent, command, indent+"    ", ` \`, Width)
}

func wrap(line, text, indent, continued string, width int) string {
	var lines strings.Builder
	for i, word := range strings.Fields(text) {
		switch {
		case i == 0:
			line += word
		case utf8.RuneCountInString(line+" "+word+continued) > width:
			lines.WriteString(line + continued + "\n")
			line = indent + word
		default:
			line += " " + word
		}
	}
	return lines.String() + line + "\n"
}
