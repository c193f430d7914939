package load

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// pendingLinks are hard links that came before their targets. A stand-in inode holds their place,
// so that a later member can still replace them.
type pendingLinks struct {
	targets map[*tree.Inode]string // by stand-in
	sites   []linkSite
	scratch cursor
}

type linkSite struct {
	entryKey
	path    string
	standIn *tree.Inode
}

func (b *Builder) addLink(dir *tree.Inode, name string, m *Member) error {
	n, err := b.linkTarget(m.Target)
	if err != nil {
		return err
	}
	name = b.KeepName(name)
	if n == nil {
		if b.links.targets == nil {
			b.links.targets = make(map[*tree.Inode]string)
		}
		n = &tree.Inode{Mode: tree.Regular}
		b.links.targets[n] = strings.Clone(m.Target)
	}
	if _, pending := b.links.targets[n]; pending {
		b.links.sites = append(b.links.sites, linkSite{entryKey{dir, name}, string(b.Cursor.Path) + "/" + name, n})
	}
	dir.SetChild(name, n)
	return nil
}

// linkTarget returns the inode at a hard link's target, or nil if there is none yet.
func (b *Builder) linkTarget(target string) (*tree.Inode, error) {
	dirPath, name, err := SplitPath(target)
	if err == nil {
		err = b.links.scratch.resolve(b.root, dirPath, enterExisting)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("hard link to %s: %w", Quote(target), err)
	}
	n := b.links.scratch.Dir().Child(name)
	if name == "" || n != nil && n.IsDir() {
		return nil, fmt.Errorf("hard link to %s, which is a directory", Quote(target))
	}
	return n, nil
}

func (b *Builder) resolveLinks() error {
	settled := make(map[*tree.Inode]*tree.Inode)
	for _, site := range b.links.sites {
		if site.dir.Child(site.name) != site.standIn || FindFollowing(b.root, site.path[:len(site.path)-len(site.name)]) != site.dir {
			continue // replaced
		}
		n, err := b.settle(site.standIn, settled)
		if err == nil {
			site.dir.SetChild(site.name, n)
		} else if b.Exclude != nil && (b.excludedDirs[site.dir] || b.Exclude(site.path)) {
			continue // pruned later
		} else {
			return fmt.Errorf("%s: %w", Quote(site.path), err)
		}
	}
	return nil
}

// settle follows a chain of stand-ins to a real inode. In settled, nil marks one that is on the
// present chain or leads nowhere.
func (b *Builder) settle(n *tree.Inode, settled map[*tree.Inode]*tree.Inode) (*tree.Inode, error) {
	var chain []*tree.Inode
	for {
		target, pending := b.links.targets[n]
		if !pending {
			break
		}
		next, seen := settled[n]
		if !seen {
			settled[n], chain = nil, append(chain, n)
			var err error
			if next, err = b.linkTarget(target); err != nil {
				return nil, err
			}
		}
		if next == nil {
			return nil, fmt.Errorf("hard link to %s, which is not in the source", Quote(target))
		}
		n = next
	}
	for _, standIn := range chain {
		settled[standIn] = n
	}
	return n, nil
}
