package pseudo

import (
	"errors"
	"fmt"
	"strings"
)

// Set is all the definitions of a command line, as a tree of their paths.
type Set struct {
	// Default, if set, describes each directory that a definition needs and nothing else makes.
	Default *Definition
	// Warn is told of definitions that have no effect.
	Warn func(message string)

	root      node
	hostPaths []string
}

// node is one name in a Set. Those without a definition only lead to others.
type node struct {
	definition *Definition
	xattrs     []*Definition
	children   map[string]*node
	first      *Definition // of all here and below, for messages
}

// Add takes one definition. origin says where it is from, for messages.
func (s *Set) Add(origin, text string) error {
	d, err := parse(origin, text)
	if err == nil {
		err = s.add(d)
	}
	if err != nil {
		return d.wrap(err)
	}
	return nil
}

func (s *Set) add(d *Definition) error {
	switch d.letter {
	case 'L':
		if err := s.findTarget(d); err != nil {
			return err
		}
	case 'l', 'h':
		s.hostPaths = append(s.hostPaths, d.argument)
	}
	n := s.root.reach(d)
	switch earlier := n.definition; {
	case d.letter == 'x':
		n.xattrs = append(n.xattrs, d)
	case d.path == "/" && d.letter != 'd':
		s.ignore(d, "only d or D can define the root; -root-mode, -root-uid and -root-gid change it")
	case earlier == nil:
		n.definition = d
	case earlier.text != d.text:
		s.ignore(d, fmt.Sprintf("%q defines the same path, and the first counts", earlier.text))
	}
	return nil
}

func (s *Set) findTarget(link *Definition) error {
	n := &s.root
	for _, name := range names(link.argument) {
		if n = n.children[name]; n == nil {
			break
		}
	}
	switch {
	case n == nil || n.definition == nil:
		return errors.New("there is no such pseudo file to link to; define it first")
	case n.definition.letter == 'd' || n.definition.letter == 'm':
		return fmt.Errorf("a definition of type %c cannot be linked to", n.definition.letter)
	case n.definition.letter == 'L':
		link.linkTo = n.definition.linkTo
	default:
		link.linkTo = n.definition
	}
	return nil
}

// reach returns the node for d's path, and makes the way there.
func (n *node) reach(d *Definition) *node {
	for _, name := range names(d.path) {
		if n.children == nil {
			n.children = make(map[string]*node)
		}
		if n.children[name] == nil {
			n.children[name] = &node{first: d}
		}
		n = n.children[name]
	}
	return n
}

func names(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

func (s *Set) ignore(d *Definition, why string) { s.Warn(d.wrap(errors.New(why)).Error()) }

// DefinesRoot reports whether the definitions can stand without a source.
func (s *Set) DefinesRoot() bool { return s.root.definition != nil || s.Default != nil }

// Touches reports whether a definition is for an entry of the root, or for something below it.
func (s *Set) Touches(name string) bool { return s.root.children[name] != nil }

// HostPaths returns the files of the host that the definitions read.
func (s *Set) HostPaths() []string { return s.hostPaths }
