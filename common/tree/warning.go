package tree

import (
	"fmt"
	"strconv"
)

// Warning tells of one kind of thing that did not reach the image as the source had it.
type Warning struct {
	Message string `json:"message"` // the same for the whole kind
	Count   int    `json:"count"`
	Path    string `json:"path"` // the first one affected, if any
	// Note marks a remark about something that lost nothing. It does not fail a strict build.
	Note bool `json:"note"`
}

// String returns the warning as one line.
func (w Warning) String() string {
	if w.Path == "" {
		return w.Message
	}
	if w.Count == 1 {
		return fmt.Sprintf("%s: %s", w.Message, strconv.Quote(w.Path))
	}
	return fmt.Sprintf("%s: %d paths, first %s", w.Message, w.Count, strconv.Quote(w.Path))
}

// Warn records a loss. path is called only for the first of its kind.
func (t *Tree) Warn(message string, path func() string) { t.record(message, path, false) }

// Note records a remark, as Warn does a loss.
func (t *Tree) Note(message string, path func() string) { t.record(message, path, true) }

// Warnings returns what Warn and Note recorded, one a kind, in order of first occurrence.
func (t *Tree) Warnings() []Warning { return t.warnings.Records() }

func (t *Tree) record(message string, path func() string, note bool) {
	warning, isNew := t.warnings.Of(message)
	if isNew {
		*warning = Warning{Message: message, Path: path(), Note: note}
	}
	warning.Count++
}
