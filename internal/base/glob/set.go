package glob

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// Set matches a path against many patterns at once. They form a trie, in which a name without
// wildcards is one lookup, so a match costs the same for any number of literal patterns:
//
//	/etc/shadow          root ─┬─ "etc" ─┬─ "shadow"
//	/etc/*.bak                 │         └─ *.bak
//	**/core                    └─ (any depth) ── "core"
//
// A path can be at several nodes at a time, as in any nondeterministic automaton. The zero Set is
// empty. Once all patterns are added, it is safe for concurrent use.
type Set struct{ root node }

type node struct {
	parent   *node
	byName   map[string]*node
	wild     []*node // tried one by one, by their match
	anyDepth *node   // reached without a name; it loops
	match    Matcher
	loops    bool // any name leads back here
	ends     bool // a pattern does

	// MarkUsed's path went through here; it ended here.
	passed, stoppedAt atomic.Bool
}

// Member is one pattern of a Set.
type Member struct{ end *node }

// maxParts is the limit on the names in a pattern. docs/limits.md lists it.
const maxParts = 63

// Add adds the pattern that one or more parts make, from the root down.
func (s *Set) Add(parts []Part) (Member, error) {
	if len(parts) > maxParts {
		return Member{}, fmt.Errorf("past the limit of %d names in a pattern", maxParts)
	}
	n := &s.root
	for _, part := range parts {
		if part.AnyDepth {
			if n.anyDepth == nil {
				n.anyDepth = &node{parent: n, loops: true}
			}
			n = n.anyDepth
		}
		n = n.child(part)
	}
	n.ends = true
	return Member{n}, nil
}

func (n *node) child(part Part) *node {
	if part.Name == "" {
		child := &node{parent: n, match: part.Match}
		n.wild = append(n.wild, child)
		return child
	}
	if n.byName == nil {
		n.byName = make(map[string]*node)
	}
	if n.byName[part.Name] == nil {
		n.byName[part.Name] = &node{parent: n}
	}
	return n.byName[part.Name]
}

// Match reports whether a pattern matches a path such as "/etc/passwd", or a directory above it.
func (s *Set) Match(path string) bool {
	matches, _ := s.Locate(path)
	return matches
}

// Locate is Match, and also reports whether the first names of a pattern lead to the path, so that
// something below it may match.
func (s *Set) Locate(path string) (matches, leadsTo bool) {
	s.follow(path, func(n *node, last bool) {
		matches = matches || n.ends
		leadsTo = leadsTo || last && n != s.root.anyDepth
	})
	return matches, leadsTo && !matches
}

// MarkUsed records that a path was left out, with all below it. That gives their effect to the
// patterns that match it, and to those whose first names lead to it.
func (s *Set) MarkUsed(path string) {
	s.follow(path, func(n *node, last bool) {
		n.passed.Store(true)
		if last && n != s.root.anyDepth { // which every path leads to
			n.stoppedAt.Store(true)
		}
	})
}

// Used reports whether MarkUsed gave the pattern its effect.
func (m Member) Used() bool {
	for n := m.end.parent; n != nil; n = n.parent {
		if n.stoppedAt.Load() {
			return true
		}
	}
	return m.end.passed.Load()
}

// follow visits the nodes that each name of path leads to.
func (s *Set) follow(path string, visit func(n *node, last bool)) {
	var room [2][8]*node
	at, next := enter(room[0][:0], &s.root), room[1][:0]
	for rest, more := path[1:], true; more && len(at) > 0; at, next = next, at[:0] {
		var name string
		name, rest, more = strings.Cut(rest, "/")
		for _, n := range at {
			next = n.appendNext(next, name)
		}
		for _, n := range next {
			visit(n, !more)
		}
	}
}

// appendNext appends the nodes that a name leads to from n.
func (n *node) appendNext(next []*node, name string) []*node {
	if n.loops {
		next = appendOnce(next, n)
	}
	if child := n.byName[name]; child != nil {
		next = enter(next, child)
	}
	for _, child := range n.wild {
		if child.match(name) {
			next = enter(next, child)
		}
	}
	return next
}

func enter(nodes []*node, n *node) []*node {
	if n.anyDepth != nil {
		nodes = appendOnce(nodes, n.anyDepth)
	}
	return append(nodes, n)
}

// appendOnce is for a node that loops, the only kind with two ways into it.
func appendOnce(nodes []*node, n *node) []*node {
	if slices.Contains(nodes, n) {
		return nodes
	}
	return append(nodes, n)
}
