package action

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/chmod"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

func (l *List) addDeed(deed call, applies test) error {
	if strings.HasPrefix(deed.name, "-xattrs-") { // as the manual's examples spell them
		deed.name = deed.name[1:]
	}
	switch deed.name {
	case "noop":
		return deed.wantArguments(0)
	case "exclude":
		l.exclude = append(l.exclude, applies)
		return deed.wantArguments(0)
	case "prune":
		l.prune = append(l.prune, applies)
		return deed.wantArguments(0)
	case "uncompressed":
		l.raw = append(l.raw, applies)
		return deed.wantArguments(0)
	case "empty":
		return l.addEmpty(deed, applies)
	case "chmod", "mode":
		mode, err := chmod.Parse(deed.joined())
		l.attributes = append(l.attributes, attributeChange{applies, func(n *tree.Inode) { n.Mode = mode.Apply(n.Mode) }})
		return err
	case "uid", "gid", "guid":
		return l.addOwner(deed, applies)
	case "xattrs-exclude", "xattrs-include":
		return l.addXattrFilter(deed, applies)
	case "xattrs-add":
		attr, err := pseudo.ParseXattr(deed.joined())
		fits := func(f file) bool { return pseudo.CanHave(f.inode, attr) }
		l.addXattrs = append(l.addXattrs, xattrAddition{and(fits, applies), attr})
		return err
	case "fragment", "fragments", "no-fragments", "tailend", "no-tailend", "align", "compressed":
		return fmt.Errorf("mkimg does not support the action %s: all files of an image are packed by one rule", deed.name)
	case "move":
		return errors.New("mkimg does not support the action move")
	default:
		return fmt.Errorf("there is no action %q", deed.name)
	}
}

func (l *List) addEmpty(deed call, applies test) error {
	reason, ok := map[string]test{"": not(never), "all": not(never), "excluded": wasEmptied, "source": not(wasEmptied)}[deed.joined()]
	if !ok {
		return errors.New("empty takes all, excluded or source")
	}
	l.empty = append(l.empty, and(reason, applies))
	return nil
}

func (l *List) addOwner(deed call, applies test) error {
	if err := deed.wantArguments(map[string]int{"uid": 1, "gid": 1, "guid": 2}[deed.name]); err != nil {
		return err
	}
	var uid, gid *uint32
	var uidErr, gidErr error
	if deed.name != "gid" {
		uid, uidErr = cflag.ParseUser(deed.arguments[0])
	}
	if deed.name != "uid" {
		gid, gidErr = cflag.ParseGroup(deed.arguments[len(deed.arguments)-1])
	}
	l.attributes = append(l.attributes, attributeChange{applies, func(n *tree.Inode) {
		n.UID, n.GID = *cmp.Or(uid, &n.UID), *cmp.Or(gid, &n.GID)
	}})
	return cmp.Or(uidErr, gidErr)
}

func (l *List) addXattrFilter(deed call, applies test) error {
	if err := deed.wantArguments(1); err != nil {
		return err
	}
	expression, err := posixre.Compile(deed.arguments[0])
	if err != nil {
		return err
	}
	filter := xattrFilter{applies, expression.MatchString}
	if deed.name == "xattrs-exclude" {
		l.dropXattrs = append(l.dropXattrs, filter)
	} else {
		l.keepXattrs = append(l.keepXattrs, filter)
	}
	return nil
}
