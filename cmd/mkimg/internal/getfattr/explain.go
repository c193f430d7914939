package getfattr

import (
	"fmt"
	"math/bits"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
)

// Lookup tells how one lookup was answered.
type Lookup struct {
	Name           string `json:"name"`
	Word           string `json:"word"`        // the filter in hex, or "" if none was used
	WordSource     string `json:"word_source"` // "stored", "built", or why there is none
	Bit            int    `json:"bit"`         // -1 for a name that no filter covers
	Filter         string `json:"filter"`      // "absent" or "maybe"
	Found          bool   `json:"found"`
	FalsePositive  bool   `json:"false_positive"`
	EntriesScanned int    `json:"entries_scanned"`
	BytesScanned   int    `json:"bytes_scanned"`
}

func (q *Query) explain(n *lookup.Node, names []string) ([]Lookup, error) {
	var lookups []Lookup
	for _, name := range names {
		key := lookup.NewXattrKey(name)
		e, err := n.ExplainXattr(key)
		if err != nil {
			return nil, err
		}
		l := Lookup{
			Name: name, Bit: bits.Len32(uint32(key.Bits())) - 1, Filter: "maybe", Found: e.Found,
			FalsePositive: e.Answer == lookup.FalsePositive, EntriesScanned: e.Entries, BytesScanned: e.Bytes,
		}
		if e.Answer == lookup.RuledOut || e.Answer == lookup.NoXattrs {
			l.Filter = "absent"
		}
		switch word := fmt.Sprintf("%#08x", uint32(e.Filter)); {
		case !n.HasXattrs:
			l.WordSource = "the inode has no xattrs"
		case q.NoFilter:
			l.WordSource = "the filter is turned off"
		case q.Image.Format().Filters == lookup.NoFilters:
			l.WordSource = "the image has no filters"
		case q.Image.Format().Filters == lookup.BuiltFilters:
			l.Word, l.WordSource = word, "built"
		default:
			l.Word, l.WordSource = word, "stored"
		}
		lookups = append(lookups, l)
	}
	return lookups, nil
}

func (l Lookup) lines() []string {
	word, bit, result := "none: "+l.WordSource, "none: the name is outside Linux's namespaces", "not found"
	if l.Word != "" {
		word = fmt.Sprintf("%s (%s)", l.Word, l.WordSource)
	}
	if l.Bit >= 0 {
		bit = fmt.Sprint(l.Bit)
	}
	if l.Found {
		result = "found"
	} else if l.FalsePositive {
		result += " (a false positive)"
	}
	return []string{
		"# lookup: " + octalEscapes(l.Name, `\`),
		"#   word: " + word,
		"#   bit: " + bit,
		"#   filter: " + l.Filter,
		fmt.Sprintf("#   scanned: %s, %d bytes", display.Count(l.EntriesScanned, "entry", "entries"), l.BytesScanned),
		"#   result: " + result,
	}
}
