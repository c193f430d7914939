package rules

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

type capabilityRule struct {
	path  string
	value string // of the xattr; "" removes it
}

// removeCapabilities is setcap's word for taking a file's capabilities away.
const removeCapabilities = "-r"

func parseCapabilityRules(texts []string) ([]capabilityRule, error) {
	rules := make([]capabilityRule, len(texts))
	for i, text := range texts {
		var err error
		if rules[i], err = parseCapabilityRule(text); err != nil {
			return nil, invalidf("Options.Setcap %q: %w", text, err)
		}
	}
	return rules, nil
}

// parseCapabilityRule splits at the first "=" that capabilities follow: both sides may hold one.
func parseCapabilityRule(text string) (capabilityRule, error) {
	var firstErr error
	for at := 1; at < len(text); at++ {
		path, caps := text[:at], strings.TrimSpace(text[at+1:])
		if text[at] != '=' || caps == "" {
			continue
		}
		if caps == removeCapabilities {
			return capabilityRule{path: path}, nil
		}
		capabilities, err := xattr.ParseCapabilities(caps)
		if err == nil {
			return capabilityRule{path, capabilities.Encode()}, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return capabilityRule{}, cmp.Or(firstErr, errors.New("want PATH=CAPS, such as /usr/bin/ping=cap_net_raw+ep"))
}

func setCapabilities(t *tree.Tree, rules []capabilityRule) error {
	for _, rule := range rules {
		// Like setcap, this follows no symlink at the end: ping may lead to all of busybox.
		n, err := t.Resolve(rule.path, false)
		switch {
		case err != nil:
			return fmt.Errorf("Options.Setcap %q: %w", rule.path, err)
		case n == nil:
			warnUnused(t, "Options.Setcap", rule.path, "path")
		case n.Mode.Type() == tree.Symlink:
			return fmt.Errorf("Options.Setcap %q: it is a symlink to %q; name the file itself", rule.path, n.Target())
		case n.Mode.Type() != tree.Regular:
			return fmt.Errorf("Options.Setcap %q: only a regular file can have capabilities", rule.path)
		case rule.value == "":
			removeXattr(t, n, xattr.Capability)
		default:
			n.Xattrs = t.Xattrs.With(n.Xattrs, xattr.Attr{Name: xattr.Capability, Value: rule.value})
		}
	}
	return nil
}

// checkCapabilities tells of capabilities that will not work on an ordinary system, or mends them.
func checkCapabilities(t *tree.Tree, n *tree.Inode, plain bool) {
	value, ok := n.Xattrs.Get(xattr.Capability)
	if !ok {
		return
	}
	path := func() string { return t.PathOf(n) }
	switch capabilities, err := xattr.DecodeCapabilities(value); {
	case err != nil:
		t.Warn("security.capability is kept, but Linux will reject its value", path)
	case plain:
		capabilities.RootID = 0
		n.Xattrs = t.Xattrs.With(n.Xattrs, xattr.Attr{Name: xattr.Capability, Value: capabilities.Encode()})
	case capabilities.RootID != 0:
		t.Warn("a capability has no effect outside the user namespace that it is tied to (Options.PlainCapabilities unties it)", path)
	}
}
