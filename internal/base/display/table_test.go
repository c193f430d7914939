package display

import (
	"strings"
	"testing"
)

func TestAWideTableIsNarrowed(t *testing.T) {
	key, isText := strings.Repeat("k", 60), func(int) bool { return false }
	pad := strings.Repeat(" ", 57)
	for name, c := range map[string]struct {
		table Table
		want  string
	}{
		"as it is": {Table{Head: []string{"a", "b c"}, Rows: [][]string{{"x", "1"}}, ToTheRight: AfterTheFirst}, "a  b c\nx    1\n"},
		"text wraps": {Table{Rows: [][]string{{"name", key + " " + key}}, ToTheRight: isText},
			"name  " + key + "\n      " + key + "\n"},
		"headings stack, and keys repeat": {
			Table{Head: []string{"key", "lookup reads", "second", "third"}, Rows: [][]string{{key, "1", "2", "3"}}, ToTheRight: AfterTheFirst},
			"   " + pad + "  lookup\nkey" + pad + "   reads  second\n" + key + "       1       2\n\nkey" + pad + "  third\n" + key + "      3\n"},
	} {
		if got := c.table.String(); got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, c.want)
		}
	}
}
