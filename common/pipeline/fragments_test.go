package pipeline

import (
	"bytes"
	"testing"
)

func TestOnlyBinaryNamesakesLeaveTheirNeighbours(t *testing.T) {
	text := bytes.Repeat([]byte("some words\n"), smallestGrouped)
	for name, c := range map[string]struct {
		data      []byte
		isGrouped bool
	}{
		"text":                    {text, false},
		"strings behind a header": {append([]byte("\xde\x12\x04\x95\x00\x00\x00\x00"), text...), true},
		"binary":                  {bytes.Repeat([]byte{1, 0, 2}, smallestGrouped), true},
		"small and binary":        {[]byte{1, 0, 2}, false},
	} {
		packer := newTailPacker(&Policy{Fragments: FragmentPolicy{NameGroups: 4}}, nil)
		tail := &item{data: c.data, name: 1, class: classify(c.data)}
		if first, second := packer.slotFor(tail), packer.slotFor(tail); (first != second) != c.isGrouped {
			t.Errorf("%s: the first goes to block %d, and its namesake to %d", name, first, second)
		}
	}
}
