package rules

import (
	"fmt"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
)

// ownerSetter returns the function that applies Owner, User and Group to an inode.
func (r *Rules) ownerSetter(known *accounts.DB) (func(*tree.Inode), error) {
	c := &r.config
	var owner Owner
	if c.Owner != nil {
		owner = *c.Owner
	}
	var err error
	if c.User != "" {
		if owner.UID, err = known.ID(c.User, false); err != nil {
			return nil, fmt.Errorf("Options.User: %w", err)
		}
	}
	if c.Group != "" {
		if owner.GID, err = known.ID(c.Group, true); err != nil {
			return nil, fmt.Errorf("Options.Group: %w", err)
		}
	}
	return func(n *tree.Inode) {
		if c.Owner != nil || c.User != "" {
			n.UID = owner.UID
		}
		if c.Owner != nil || c.Group != "" {
			n.GID = owner.GID
		}
	}, nil
}
